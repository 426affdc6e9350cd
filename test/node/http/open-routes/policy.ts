const card = 'GET /v1/redress/(card|certificate)$'

export default {
  none: new RegExp(card),
  proxy: new RegExp(`${card}|^PUT /v1/reports/.*/recording`),
  subscriber: new RegExp(`${card}| /v1/policies/.`),
}
