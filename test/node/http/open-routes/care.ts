export default {
  proxy: /^GET \/v1\/me$/,
  subscriber: /^GET \/v1\/(me|people\/\{address\})$/,
}
