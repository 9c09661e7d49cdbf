extends Node
## The Insula autoload: one participant's events, over a link that mends itself.

## A new state, or a blank one because states have stopped.
signal state_changed(state: InsulaState)
## Every event, `state` included, with the keys that docs/events.md lists.
signal event_received(event: Dictionary)
## The link came up, or was lost.
signal link_changed(connected: bool)
## What went wrong. With nothing connected it is shown as a warning.
signal failed(message: String)

const Requests := preload("requests.gd")

# The service's clock is asked once a tick. It answers, and sends `state`, at least that often.
const _TICK_S := 1.0
# Counted in ticks, not seconds, so that a game held in the debugger does not blame the link.
const _PATIENCE_TICKS := 3
const _FIRST_RETRY_S := 0.25
const _LONGEST_RETRY_S := 5.0
# The quickest of this many answers sets the clock: more ride out a busy spell, fewer follow drift.
const _CLOCK_ANSWERS := 8
const _MAX_UNSENT_MARKERS := 1024
# The default, 64 kB, is about one `eeg_channels` event of a large cap.
const _INBOUND_BYTES := 1 << 20

## The latest state. Blank, with nothing valid, until one comes and whenever they stop.
var state := InsulaState.new()
var connected := false
## The latest state of this player, and of each that it follows, by id.
var states: Dictionary:
	get = _get_states

var _participant := ""
var _service := ""
var _token := ""
var _types := PackedStringArray()
var _others := {}
var _requests: Requests
var _url := ""
var _socket: WebSocketPeer
var _has_opened := false
# When the next tick is due or, with no socket, the next attempt.
var _due_s := 0.0
var _retry_s := _FIRST_RETRY_S
var _ticks_since_frame := 0
var _ticks_since_state := 0
var _offset_s := 0.0
var _answers: Array[Dictionary] = []
var _unsent: Array[Dictionary] = []
var _last_frames := {}


func _ready() -> void:
	process_mode = Node.PROCESS_MODE_ALWAYS


func _process(_delta: float) -> void:
	if _socket != null:
		_poll(_socket)
	if _url.is_empty() or _local_s() < _due_s:
		return
	_due_s = _local_s() + _TICK_S
	if _socket == null:
		_dial()
	else:
		_tick()


## Follow a participant, in place of any other. `types` limits the events to those, and `state`.
func open(
	participant: String = "default",
	url: String = "http://127.0.0.1:8400",
	token: String = "",
	types: PackedStringArray = PackedStringArray()
) -> void:
	close()
	if participant.is_empty():
		_report("name a participant")
		return
	var root := "ws" + url.trim_prefix("http").trim_prefix("ws").trim_suffix("/")
	_participant = participant
	_service = "http" + root.trim_prefix("ws")
	_token = token
	_types = types
	_url = "%s/v1/events?participant=%s" % [root, participant.uri_encode()]
	if not types.is_empty():
		_url += "&types=state," + ",".join(types).uri_encode()
	if not token.is_empty():
		_url += "&token=" + token.uri_encode()
	_due_s = 0.0
	_retry_s = _FIRST_RETRY_S


func close() -> void:
	var others := _others.values()
	_others.clear()
	for other in others:
		other.close()
		other.queue_free()
	_participant = ""
	_url = ""
	_unsent.clear()
	_last_frames.clear()
	_hang_up()


## The service's clock, in seconds, once there has been a link.
func now() -> float:
	return _local_s() + _offset_s


## Send a marker for now, or for `t`. With no link it waits, and keeps its time.
func mark(label: String, t: float = NAN) -> void:
	_unsent.append({"label": label, "local_s": _local_s() if is_nan(t) else t - _offset_s})
	if _unsent.size() > _MAX_UNSENT_MARKERS:
		_unsent.pop_front()
	if connected:
		_send_markers()


## The client for another player: a node like this one, with the same options. It closes with this.
func follow(participant: String) -> Node:
	if participant == _participant:
		return self
	if _participant.is_empty():
		_report("call open() first")
		return null
	if not _others.has(participant):
		_others[participant] = get_script().new()
		add_child(_others[participant])
	if _others[participant].states.is_empty():
		_others[participant].open(participant, _service, _token, _types)
	return _others[participant]


## Take a new baseline from the next usable minute. As with each request, a refusal emits `failed`.
func take_baseline() -> void:
	_request(HTTPClient.METHOD_POST, "participants/%s/baseline", "{}")


## Run the pacer at this many breaths a minute. Null stops it.
func set_pacer(per_min: Variant) -> void:
	_put_or_delete("participants/%s/pacer", null if per_min == null else {"per_min": per_min})


## Start feedback, from a dictionary with the keys of a block's `feedback`. Null stops it.
func set_feedback(plan: Variant) -> void:
	_put_or_delete("participants/%s/feedback", plan)


## Under `insula demo`, make or steer a simulated player from a dictionary. Null removes them.
func steer(steering: Variant = {}) -> void:
	_put_or_delete("simulated/%s", steering)


func _get_states() -> Dictionary:
	var found := {} if _participant.is_empty() else {_participant: state}
	for other in _others.values():
		found.merge(other.states)
	return found


func _put_or_delete(route: String, body: Variant) -> void:
	if body == null:
		_request(HTTPClient.METHOD_DELETE, route, "")
	else:
		_request(HTTPClient.METHOD_PUT, route, JSON.stringify(body))


func _request(method: HTTPClient.Method, route: String, body: String) -> void:
	if _participant.is_empty():
		_report("call open() first")
		return
	if _requests == null:
		_requests = Requests.new()
		_requests.failed.connect(_report)
		add_child(_requests)
	_requests.send(method, _service + "/v1/" + route % _participant.uri_encode(), _token, body)


func _dial() -> void:
	_socket = WebSocketPeer.new()
	_socket.inbound_buffer_size = _INBOUND_BYTES
	_has_opened = false
	_ticks_since_frame = 0
	if _socket.connect_to_url(_url) != OK:
		_retry("cannot connect: check the URL")


func _poll(socket: WebSocketPeer) -> void:
	socket.poll()
	if _is_open() and not _has_opened:
		_has_opened = true
		_ask_clock()
	# A signal's receiver may close the link, or open another.
	while socket == _socket and socket.get_available_packet_count() > 0:
		_receive(socket.get_packet().get_string_from_utf8())
	if socket == _socket and socket.get_ready_state() == WebSocketPeer.STATE_CLOSED:
		# A frame that comes with the close is dropped, so a refusal is read from the close itself.
		var cause := socket.get_close_reason()
		if cause.is_empty():
			cause = "the link was lost" if connected else "no answer, or the request is refused"
		_retry(cause)


func _tick() -> void:
	_ticks_since_frame += 1
	_ticks_since_state += 1
	if _ticks_since_frame > _PATIENCE_TICKS:
		_retry("the service has stopped answering")
		return
	_ask_clock()
	if _ticks_since_state > _PATIENCE_TICKS:
		_blank_state()


func _retry(cause: String) -> void:
	# At random, so that a room of clients does not return all at once.
	_due_s = _local_s() + _retry_s * randf_range(0.5, 1.0)
	_retry_s = minf(2.0 * _retry_s, _LONGEST_RETRY_S)
	_hang_up()
	_report(cause + "; trying again")


func _hang_up() -> void:
	if _socket != null:
		_socket.close()
		_socket.poll()
		_socket = null
	_answers.clear()
	_set_connected(false)
	_blank_state()


func _receive(text: String) -> void:
	_ticks_since_frame = 0
	var frame: Variant = JSON.parse_string(text)
	if not frame is Dictionary:
		return
	var type: String = frame.get("type", "")
	if type == "clock":
		_set_clock(frame["sent"], frame["t"])
	elif type == "error":
		_report(frame["message"])
	elif type == "state":
		_ticks_since_state = 0
		state = InsulaState.new(frame)
		state_changed.emit(state)
		event_received.emit(frame)
	elif text != _last_frames.get(type, ""):
		# After a reconnection the service repeats the latest event of each type.
		_last_frames[type] = text
		event_received.emit(frame)


func _ask_clock() -> void:
	_send({"type": "clock", "sent": _local_s()})


func _set_clock(sent_s: float, service_s: float) -> void:
	var trip_s := _local_s() - sent_s
	var best := {"trip_s": trip_s, "offset_s": service_s - sent_s - trip_s / 2.0}
	_answers.append(best)
	if _answers.size() > _CLOCK_ANSWERS:
		_answers.pop_front()
	for answer in _answers:
		if answer["trip_s"] < best["trip_s"]:
			best = answer
	_offset_s = best["offset_s"]
	_retry_s = _FIRST_RETRY_S
	_send_markers()
	_set_connected(true)


func _send_markers() -> void:
	while _is_open() and not _unsent.is_empty():
		var marker: Dictionary = _unsent.pop_front()
		_send({"type": "marker", "label": marker["label"], "t": marker["local_s"] + _offset_s})


func _send(frame: Dictionary) -> void:
	if _is_open():
		_socket.send_text(JSON.stringify(frame, "", false, true))


func _is_open() -> bool:
	return _socket != null and _socket.get_ready_state() == WebSocketPeer.STATE_OPEN


func _blank_state() -> void:
	if not state.participant.is_empty():
		state = InsulaState.new()
		state_changed.emit(state)


func _set_connected(is_up: bool) -> void:
	if is_up != connected:
		connected = is_up
		link_changed.emit(is_up)


func _report(message: String) -> void:
	if failed.get_connections().is_empty():
		push_warning("Insula: " + message)
	failed.emit(message)


func _local_s() -> float:
	return Time.get_ticks_usec() / 1e6
