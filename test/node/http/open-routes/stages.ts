export default { subscriber: / \/v1\/consents\// }
