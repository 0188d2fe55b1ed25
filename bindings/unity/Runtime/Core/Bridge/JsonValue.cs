using System;
using System.Collections.Generic;
using System.Globalization;
using System.Text;

namespace Tickfish
{
    /// <summary>
    /// A value in the bridge's JSON, which is always well formed. A level is split only when it is read, so no depth
    /// of nesting can overflow the stack.
    /// </summary>
    internal sealed class JsonValue
    {
        public static readonly JsonValue Null = new JsonValue("null");

        readonly string source;
        readonly int start;
        readonly int end;
        readonly string name;
        List<JsonValue> items;
        string text;

        public JsonValue(string json) : this(json, 0, json.Length, null) { }

        JsonValue(string source, int start, int end, string name)
        {
            this.source = source;
            this.start = start;
            this.end = end;
            this.name = name;
        }

        /// <summary>What was made of this value, so that reading it again makes no garbage.</summary>
        public object Cached { get; set; }

        public bool IsNull => source[start] == 'n';
        public bool IsTrue => source[start] == 't';
        public string Json => source.Substring(start, end - start);
        public string Text => source[start] == '"' ? text ?? (text = Unescape(start, end)) : null;
        public List<JsonValue> Items => items ?? (items = Split());

        public double? Number
        {
            get
            {
                if (source[start] != '-' && !char.IsDigit(source[start])) return null;
                return (double)(Cached ?? (Cached = double.Parse(Json, CultureInfo.InvariantCulture)));
            }
        }

        /// <summary>The field of that name in any case, so that a property's own name finds it.</summary>
        public JsonValue this[string field]
        {
            get
            {
                foreach (var item in Items)
                {
                    if (string.Equals(item.name, field, StringComparison.OrdinalIgnoreCase)) return item;
                }
                return Null;
            }
        }

        List<JsonValue> Split()
        {
            var found = new List<JsonValue>();
            bool isObject = source[start] == '{';
            if (!isObject && source[start] != '[') return found;
            for (int at = start + 1; at < end - 1; at++)
            {
                string key = null;
                if (isObject)
                {
                    int colon = EndOfString(at);
                    key = Unescape(at, colon);
                    at = colon + 1;
                }
                int from = at;
                at = EndOfValue(at);
                found.Add(new JsonValue(source, from, at, key));
            }
            return found;
        }

        int EndOfValue(int at)
        {
            for (int depth = 0; at < end - 1; at++)
            {
                char mark = source[at];
                if (mark == '"') at = EndOfString(at) - 1;
                else if (mark == '{' || mark == '[') depth++;
                else if (mark == '}' || mark == ']') depth--;
                else if (mark == ',' && depth == 0) return at;
            }
            return end - 1;
        }

        int EndOfString(int at)
        {
            for (at++; at < end - 1 && source[at] != '"'; at++)
            {
                if (source[at] == '\\') at++;
            }
            return at + 1;
        }

        string Unescape(int from, int to)
        {
            var result = new StringBuilder(to - from);
            for (int at = from + 1; at < to - 1; at++)
            {
                if (source[at] != '\\') result.Append(source[at]);
                else if (source[++at] != 'u') result.Append("\"\\/\b\f\n\r\t"["\"\\/bfnrt".IndexOf(source[at])]);
                else
                {
                    result.Append((char)Convert.ToUInt16(source.Substring(at + 1, 4), 16));
                    at += 4;
                }
            }
            return result.ToString();
        }
    }
}
