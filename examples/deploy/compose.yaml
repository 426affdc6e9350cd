# A node on the host's network, beside a proxy on the same machine.
# NOT RUN WITH DOCKER ITSELF: docs/deployment.md says what was tested.
services:
  vouchline:
    image: vouchline
    # SIP and RTP carry addresses inside their messages, which a bridge would make wrong.
    network_mode: host
    environment:
      # Empty, so that vouchline.yaml decides: by default, loopback.
      VOUCHLINE_HTTP_LISTEN: ""
      VOUCHLINE_SIP_LISTEN: ""
      VOUCHLINE_SIP_OUTBOUND_LISTEN: ""
      VOUCHLINE_P2P_LISTEN: ""
    volumes: ["vouchline:/data"]
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
    stop_grace_period: 30s

volumes:
  vouchline:
    name: vouchline
