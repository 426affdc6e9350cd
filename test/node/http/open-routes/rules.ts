export default { subscriber: / \/v1\/(rules|rule-trials|rule-files)\b/ }
