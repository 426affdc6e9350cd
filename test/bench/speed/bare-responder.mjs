// The least that Node can do for a call with a scorecard: read it, verify its proof, and answer.
import { createPublicKey, verify } from 'node:crypto'
import { createSocket } from 'node:dgram'

const [host, port, pem] = process.argv.slice(2)
const key = { key: createPublicKey(Buffer.from(pem, 'base64')), dsaEncoding: 'ieee-p1363' }
const socket = createSocket({
  type: 'udp4',
  lookup: (address, _, found) => found(null, address, 4),
})

socket.on('message', (bytes, from) => {
  const text = bytes.toString('latin1')
  if (text.startsWith('ACK')) return
  const [, signed, signature] = /Vouchline-Proof: ([^;]+)\.([\w-]+);/.exec(text)
  const isGood = verify('sha256', Buffer.from(signed), key, Buffer.from(signature, 'base64url'))
  const copied = text.slice(text.indexOf('\r\n'), text.indexOf('Contact:'))
  const reply = `SIP/2.0 ${isGood ? 302 : 608} Done${copied}Content-Length: 0\r\n\r\n`
  socket.send(reply, from.port, from.address)
})
socket.bind(Number(port), host, () => socket.setRecvBufferSize(4 * 1024 * 1024))
