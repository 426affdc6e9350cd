export default { subscriber: / \/v1\/challenges\/(codes|passes)\// }
