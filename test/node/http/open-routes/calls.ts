export default {
  subscriber: / \/v1\/calls\/\{id\}/,
}
