export default {
  none: /^GET \/(healthz|readyz)$/,
  proxy:
    /^GET \/(healthz|readyz|metrics|openapi.json)$| \/v1\/(screen|outbound|events|reports(?!.*recording))/,
  subscriber:
    /^GET \/(healthz|readyz|openapi.json|v1\/calls)$| \/v1\/(lists|reports|demands|roaming|relations|imports|exports|referrals|whitelist|contacts|preferences)|^GET \/v1\/(claims|devices)/,
}
