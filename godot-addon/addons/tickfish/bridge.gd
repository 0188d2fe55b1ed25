extends RefCounted
## One handle of the engine bridge: the page's script on the web, and elsewhere a socket to
## [code]tickfish serve[/code]. docs/bridge.md specifies the bytes.

enum Command { HELLO, CALL, JSON_DATA, BYTES, PACKED, PEER, SOCKET }
enum Event { FAULT, CONTROL, JSON_DATA, BINARY, PEER = 5, SOCKET }

const VERSION := 1
const VARIANT_FORM := 1
const HEAD_BYTES := 8
const ANSWER_TIMEOUT_MS := 10000
const LONGEST_STEP_MS := 250
## The most that the bridge takes or gives in one message.
const BUFFER_BYTES := 16 * 1024 * 1024
const NO_SCRIPT := (
	"The page has no tickfish script. Enable the plugin in Project Settings > Plugins, "
	+ "and export again."
)
const NO_SERVER := "Nothing answers at %s. Outside a web export, run this first: npx tickfish serve"

## Why the bridge cannot be used. Empty while it can.
var fault := ""
## How many calls have been written.
var calls := 0
## How many queued commands no batch has answered yet.
var unanswered := 0

var _pending := StreamPeerBuffer.new()
var _script: JavaScriptObject
var _handle := 0
var _socket: WebSocketPeer
var _url: String
var _waited_ms := 0
var _polled_at := Time.get_ticks_msec()
## How many queued commands are in the message that waits for its batch. -1 if none waits.
var _in_flight := -1


func _init(url: String) -> void:
	_url = url
	write(Command.HELLO, VARIANT_FORM, VERSION, PackedByteArray())
	if not OS.has_feature("web"):
		_socket = WebSocketPeer.new()
		_socket.inbound_buffer_size = BUFFER_BYTES
		_socket.outbound_buffer_size = BUFFER_BYTES
		if _socket.connect_to_url(url) != OK:
			fault = NO_SERVER % url
		return
	# Asking for a missing interface would log an error of its own.
	var window := JavaScriptBridge.get_interface("window")
	_script = window.get("TickfishBridge")
	if _script == null:
		fault = NO_SCRIPT
	else:
		_handle = _script.call("open")


## Whether a body of this size still fits in the next exchange.
func has_room_for(size: int) -> bool:
	return _pending.get_size() + size + 2 * HEAD_BYTES < BUFFER_BYTES


func write(kind: Command, flags: int, subject: int, body: PackedByteArray) -> void:
	_pending.put_u32(body.size())
	_pending.put_u32(kind | flags << 8 | subject << 16)
	_pending.put_data(body)
	for _padding in -body.size() & 3:
		_pending.put_u8(0)


func write_call(message: Array) -> void:
	calls += 1
	write(Command.CALL, 0, 0, JSON.stringify(message, "", false, true).to_utf8_buffer())


## Sends the commands and returns a batch of events, which may be empty.
func exchange() -> PackedByteArray:
	if not fault.is_empty():
		return PackedByteArray()
	if _socket != null:
		return _exchange_over_socket()
	unanswered = 0
	var batch: JavaScriptObject = _script.call("exchangeHex", _handle, _take().hex_encode())
	if batch == null:
		return PackedByteArray()
	return JavaScriptBridge.js_buffer_to_packed_byte_array(batch)


## Sends the last commands and frees the handle.
func close() -> void:
	if _script != null:
		_script.call("exchangeHex", _handle, _take().hex_encode())
		_script.call("close", _handle)
	elif _socket != null and _socket.get_ready_state() == WebSocketPeer.STATE_OPEN:
		_socket.send(_take())
		_socket.close()
		_socket.poll()


func _exchange_over_socket() -> PackedByteArray:
	var batch := PackedByteArray()
	_socket.poll()
	if _socket.get_available_packet_count() > 0:
		batch = _socket.get_packet()
		unanswered -= _in_flight
		_in_flight = -1
		_waited_ms = 0
	match _socket.get_ready_state():
		WebSocketPeer.STATE_OPEN:
			if _in_flight < 0:
				_in_flight = unanswered
				# Unlike put_packet, this sends an empty message too.
				_socket.send(_take())
			else:
				_count_wait()
		WebSocketPeer.STATE_CONNECTING:
			_count_wait()
		_:
			fault = NO_SERVER % _url
	return batch


## Counts in short steps, so that a long load between two frames is not taken for silence.
func _count_wait() -> void:
	var now := Time.get_ticks_msec()
	_waited_ms += mini(now - _polled_at, LONGEST_STEP_MS)
	_polled_at = now
	if _waited_ms > ANSWER_TIMEOUT_MS:
		fault = NO_SERVER % _url


func _take() -> PackedByteArray:
	var commands := _pending.data_array
	_pending.clear()
	return commands
