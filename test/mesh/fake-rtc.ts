// A stand-in for WebRTC on a manual clock. It is as strict as a browser about the order of calls and about sizes.

export class FakeRtc {
  connections = [];
  /** While true, ICE fails for every new link. */
  blocked = false;
  /** While true, links carry nothing, and say nothing of it. */
  silent = false;
  latencyMs = 10;
  /** The share of unreliable messages that are lost. */
  loss = 0;
  maxMessageSize = 64 * 1024;
  /** Awaited by `setRemoteDescription`. */
  applying = undefined;

  constructor(clock, random) {
    this.clock = clock;
    this.random = random;
    const network = this;
    this.RTCPeerConnection = class extends FakeConnection {
      constructor(configuration) {
        super(network, configuration);
      }
    };
  }

  get live() {
    return this.connections.filter(({ connectionState }) => connectionState === "connected");
  }

  frame() {
    for (const connection of this.connections) connection.frame();
  }
}

class FakeConnection {
  connectionState = "new";
  channels = [];
  candidates = [];

  constructor(network, configuration) {
    this.network = network;
    this.configuration = configuration;
    this.id = network.connections.push(this) - 1;
    this.sctp = { maxMessageSize: network.maxMessageSize };
  }

  channel(label) {
    return this.channels.find((channel) => channel.label === label);
  }

  createDataChannel(label, init) {
    const channel = new FakeChannel(this.network, label, init);
    this.channels.push(channel);
    return channel;
  }

  async createOffer() {
    return { type: "offer", sdp: `v=0\r\ns=${this.id}\r\n` };
  }

  async createAnswer() {
    if (!this.remote) throw new Error("There is no offer to answer.");
    return { type: "answer", sdp: `v=0\r\ns=${this.id}\r\n` };
  }

  async setLocalDescription() {
    // Browsers can do this before the promise settles.
    this.onicecandidate?.({ candidate: { candidate: `candidate:${this.id}`, sdpMid: "0", sdpMLineIndex: 0 } });
    this.onicecandidate?.({ candidate: null });
  }

  async setRemoteDescription({ sdp }) {
    await this.network.applying;
    this.remote = this.network.connections[/^s=(\d+)/m.exec(sdp)?.[1]];
    if (!this.remote) throw new Error("The description cannot be parsed.");
  }

  async addIceCandidate(init) {
    if (!this.remote) throw new Error("There is no remote description.");
    if (!init.candidate.startsWith("candidate:")) throw new Error("The candidate cannot be parsed.");
    if (init.sdpMid == null && init.sdpMLineIndex == null) throw new Error("The candidate names no section.");
    this.candidates.push(init.candidate);
  }

  close() {
    this.connectionState = "closed";
    for (const channel of this.channels) channel.close();
  }

  frame() {
    const { remote } = this;
    const knows = (a, b) => a.connectionState === "new" && a.candidates.includes(`candidate:${b.id}`);
    if (remote && knows(this, remote) && knows(remote, this)) {
      this.connectionState = remote.connectionState = this.network.blocked ? "failed" : "connected";
      if (!this.network.blocked) for (const end of [this, remote]) end.openChannels();
    }
    for (const channel of this.channels) channel.frame();
  }

  openChannels() {
    for (const channel of this.channels.filter(({ far }) => !far)) {
      const { negotiated, id } = channel.init;
      const far = negotiated
        ? this.remote.channels.find(({ init }) => init.negotiated && init.id === id)
        : this.remote.createDataChannel(channel.label, channel.init);
      if (!far) continue;
      Object.assign(channel, { far, readyState: "open" });
      Object.assign(far, { far: channel, readyState: "open" });
      if (!negotiated) this.remote.ondatachannel?.({ channel: far });
    }
  }
}

class FakeChannel {
  readyState = "connecting";
  bufferedAmount = 0;
  /** Everything that was given to `send`. */
  sent = [];
  #inFlight = [];

  constructor(network, label, init = {}) {
    Object.assign(this, { network, label, init });
  }

  send(data) {
    const { network } = this;
    if (this.readyState !== "open") throw new Error("The channel is not open.");
    if (data.length > network.maxMessageSize) {
      this.close();
      throw new Error("The message is too large.");
    }
    const copy = typeof data === "string" ? data : new Uint8Array(data);
    this.sent.push(copy);
    if (this.init.maxRetransmits === 0 && (network.silent || network.random() < network.loss)) return;
    this.bufferedAmount += copy.length;
    this.#inFlight.push({ copy, dueAt: network.clock.now() + network.latencyMs });
  }

  /** What is on its way is lost, and the far end learns of it a little later. */
  close() {
    if (this.readyState !== "closed") this.closedAt = this.network.clock.now();
    this.readyState = "closed";
  }

  frame() {
    const { network, far } = this;
    const now = network.clock.now();
    if (network.silent) return;
    if (now >= far?.closedAt + 3 * network.latencyMs) this.close();
    if (this.readyState !== "open" || far.readyState !== "open") return;
    const waiting = this.#inFlight.findIndex(({ dueAt }) => dueAt > now);
    for (const { copy } of this.#inFlight.splice(0, waiting < 0 ? this.#inFlight.length : waiting)) {
      this.bufferedAmount -= copy.length;
      far.onmessage?.({ data: typeof copy === "string" ? copy : copy.slice().buffer });
    }
  }
}
