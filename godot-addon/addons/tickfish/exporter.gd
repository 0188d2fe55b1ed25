@tool
extends EditorExportPlugin
## Puts the bridge's script into a web export, so that there is no HTML to edit.

const SCRIPT := "tickfish-bridge.js"

var _page := ""


func _get_name() -> String:
	return "tickfish"


func _export_begin(features: PackedStringArray, _debug: bool, path: String, _flags: int) -> void:
	_page = path if "web" in features and path.get_extension() == "html" else ""


## The script goes inside the page. A file beside it would be missed by the editor's
## "Run in Browser" and by the offline cache of a progressive web app.
func _export_end() -> void:
	if _page.is_empty() or not FileAccess.file_exists(_page):
		return
	var own: Script = get_script()
	var path := own.resource_path.get_base_dir().path_join(SCRIPT)
	if not FileAccess.file_exists(path):
		push_error("tickfish: %s is missing. Install the addon with: tickfish install godot" % path)
		return
	var html := FileAccess.get_file_as_string(_page)
	var at := html.findn("</head>")
	if at < 0:
		at = maxi(0, html.findn("<script"))
	var tag := "<script>%s</script>\n" % FileAccess.get_file_as_string(path)
	var file := FileAccess.open(_page, FileAccess.WRITE)
	if file == null or not file.store_string(html.insert(at, tag)):
		push_error("tickfish: could not add its script to %s." % _page)
