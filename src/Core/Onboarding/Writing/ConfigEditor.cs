using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;

namespace VBackup.Core.Onboarding.Writing;

/// <summary>Adds to the text of a valid config file, and leaves its comments and its layout as they are.</summary>
internal static partial class ConfigEditor
{
    private static readonly JsonReaderOptions AsConfig =
        new() { CommentHandling = JsonCommentHandling.Skip, AllowTrailingCommas = true };

    /// <summary>Sets a key that is absent or null. The objects that lead to it are created as needed.</summary>
    public static string Set(string text, string[] path, string json)
    {
        if (Find(text, path) is { } present)
        {
            return Replace(text, present, json);
        }

        var entry = ConfigLines.Entry(path[^1], json);
        return Find(text, path[..^1]) is { } parent && text[parent.Start] == '{'
            ? Append(text, parent, entry)
            : Set(text, path[..^1], ConfigLines.Section(entry));
    }

    /// <summary>Adds an item to a list. A single object that stands for a list becomes the list's first item.</summary>
    public static string AddItem(string text, string[] path, string json)
    {
        if (Find(text, path) is not { } list || text[list.Start] is not ('[' or '{'))
        {
            return Set(text, path, ConfigLines.LongList(json));
        }

        return text[list.Start] == '['
            ? Append(text, list, json)
            : AddItem($"{text[..list.Start]}[{text[list]}]{text[list.End..]}", path, json);
    }

    /// <summary>Where the value at a path of keys stands in the text. Null if there is no such value.</summary>
    private static Range? Find(string text, string[] path)
    {
        var bytes = Encoding.UTF8.GetBytes(text);
        var reader = new Utf8JsonReader(bytes, AsConfig);
        reader.Read();
        foreach (var key in path)
        {
            if (!TryEnter(ref reader, key))
            {
                return null;
            }
        }

        var start = Offset(bytes, reader.TokenStartIndex);
        reader.Skip();
        return start..Offset(bytes, reader.BytesConsumed);
    }

    /// <summary>Moves the reader from the start of an object to the value of one of its keys.</summary>
    private static bool TryEnter(ref Utf8JsonReader reader, string key)
    {
        if (reader.TokenType != JsonTokenType.StartObject)
        {
            return false;
        }

        while (reader.Read() && reader.TokenType == JsonTokenType.PropertyName)
        {
            var isWanted = reader.GetString()!.Trim().Equals(key, StringComparison.OrdinalIgnoreCase);
            reader.Read();
            if (isWanted)
            {
                return true;
            }

            reader.Skip();
        }

        return false;
    }

    private static string Replace(string text, Range value, string json)
    {
        var lines = ConfigLines.Indent(json, MarginAt(text, value.Start.Value)).TrimStart();
        return text[..value.Start] + WithLineEndsOf(text, lines) + text[value.End..];
    }

    /// <summary>Puts a new last member into an object or a list.</summary>
    private static string Append(string text, Range container, string member)
    {
        var (start, closing) = (container.Start.Value, container.End.Value - 1);
        var endOfLast = start + EndOfLastMember(text[container]);
        var rest = text[endOfLast..closing].TrimEnd();
        var needsComma = endOfLast > start + 1 && !Comments().Replace(rest, "").Contains(',');
        var margin = MarginAt(text, start);
        var added = WithLineEndsOf(text, $"\n{ConfigLines.Indent(member, margin + "  ")}\n{margin}");
        return text[..endOfLast] + (needsComma ? "," : "") + rest + added + text[closing..];
    }

    /// <summary>In an empty object or list, this is the end of the opening bracket.</summary>
    private static int EndOfLastMember(string container)
    {
        var bytes = Encoding.UTF8.GetBytes(container);
        var reader = new Utf8JsonReader(bytes, AsConfig);
        reader.Read();
        var end = reader.BytesConsumed;
        while (reader.Read() && reader.CurrentDepth > 0)
        {
            end = reader.BytesConsumed;
        }

        return Offset(bytes, end);
    }

    private static int Offset(byte[] text, long position) => Encoding.UTF8.GetCharCount(text, 0, (int)position);

    private static string MarginAt(string text, int offset) =>
        string.Concat(text[(text.LastIndexOf('\n', offset) + 1)..].TakeWhile(c => c is ' ' or '\t'));

    private static string WithLineEndsOf(string text, string added) =>
        text.Contains("\r\n", StringComparison.Ordinal) ? added.Replace("\n", "\r\n", StringComparison.Ordinal) : added;

    [GeneratedRegex(@"//.*|/\*[\s\S]*?\*/")]
    private static partial Regex Comments();
}
