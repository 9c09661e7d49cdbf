extends HTTPRequest
## What the client asks over HTTP: one at a time, in the order in which it was asked.

signal failed(message: String)

const _TIMEOUT_S := 10.0

var _waiting: Array[Dictionary] = []


func _init() -> void:
	timeout = _TIMEOUT_S
	request_completed.connect(_on_completed)


func send(method: HTTPClient.Method, url: String, token: String, body: String) -> void:
	var headers := PackedStringArray(["Content-Type: application/json"])
	if not token.is_empty():
		headers.append("Authorization: Bearer " + token)
	_waiting.append({"url": url, "headers": headers, "method": method, "body": body})
	if _waiting.size() == 1:
		_send_first.call_deferred()


func _send_first() -> void:
	var first := _waiting[0]
	var error := request(first["url"], first["headers"], first["method"], first["body"])
	# A failure to connect is also told by `request_completed`.
	if error != OK and error != ERR_CANT_CONNECT:
		_finish("cannot send a request: check the URL")


func _on_completed(
	result: int, status: int, _headers: PackedStringArray, body: PackedByteArray
) -> void:
	if result != RESULT_SUCCESS:
		_finish("no answer to a request")
	elif status < HTTPClient.RESPONSE_BAD_REQUEST:
		_finish("")
	else:
		var answer: Variant = JSON.parse_string(body.get_string_from_utf8())
		var has_cause: bool = answer is Dictionary and answer.has("detail")
		_finish(str(answer["detail"]) if has_cause else "error %d" % status)


func _finish(cause: String) -> void:
	_waiting.pop_front()
	if not _waiting.is_empty():
		_send_first.call_deferred()
	if not cause.is_empty():
		failed.emit(cause)
