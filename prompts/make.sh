#!/usr/bin/env bash
# Makes the challenge's prompts. It needs espeak-ng and sox.
set -euo pipefail
cd "$(dirname "$0")"

# No dither, so that the same tools give the same bytes.
say() {
  espeak-ng -v en-us -s "${3:-165}" --stdout "$2" |
    sox -V1 -D -t wav - -r 8000 -c 1 -b 16 "$1.wav" gain -6 highpass 200 rate 8000 \
      silence 1 0.01 0.2% reverse silence 1 0.01 0.2% reverse norm -6
}

say greeting 'Hello. This line screens its calls. Please listen for a moment.'
say code 'If you were given a code, key it now, then press hash.'
say sum 'On your keypad, enter the sum of'
say plus 'plus' 140
say wrong 'That was not right.'
say question 'To be put through, please say your name.'
say passed 'Thank you. Connecting you.'
say goodbye 'Sorry, this call cannot be put through. Goodbye.'
say unreachable 'The call was not connected. Please call again later.'
for digit in 1 2 3 4 5 6 7 8 9; do say "$digit" "$digit" 130; done
