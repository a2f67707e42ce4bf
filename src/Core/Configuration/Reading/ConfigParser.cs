using System.Text;
using System.Text.Json;
using VBackup.Core.Model;
using VBackup.Core.Platform;

namespace VBackup.Core.Configuration.Reading;

/// <summary>Parses JSON with comments and trailing commas into <see cref="ConfigNode"/>s.</summary>
internal ref struct ConfigParser
{
    private const int DeepestNesting = 64;

    private readonly ReadOnlySpan<byte> _text;
    private Utf8JsonReader _reader;
    private Location _location;
    private int _countedUpTo;

    private ConfigParser(ReadOnlySpan<byte> text, string shownName)
    {
        _text = text;
        _location = new Location(shownName, 1);
        _reader = new Utf8JsonReader(
            text,
            new JsonReaderOptions
            {
                CommentHandling = JsonCommentHandling.Skip,
                AllowTrailingCommas = true,
                MaxDepth = DeepestNesting + 1,
            });
    }

    public static ConfigNode ParseFile(string path, string shownName)
    {
        var text = Encoding.UTF8.GetBytes(ConfigText.Read(path, shownName));
        if (text.AsSpan().Trim(" \t\r\n"u8).IsEmpty)
        {
            throw new ConfigException(new Location(shownName), "the file is empty. Write JSON into it, or remove it.");
        }

        var parser = new ConfigParser(text, shownName);
        try
        {
            parser._reader.Read();
            var root = parser.ReadNode();
            parser._reader.Read();
            return root;
        }
        catch (JsonException error)
        {
            // The reader's own message may quote the text, which may be a secret.
            throw new ConfigException(
                new Location(shownName, (int)(error.LineNumber ?? 0) + 1),
                $"this is not valid JSON, from column {error.BytePositionInLine + 1}. "
                + "Look for a missing comma, quote or bracket here or just before.");
        }
    }

    private ConfigNode ReadNode()
    {
        var location = Locate();
        return _reader.TokenType switch
        {
            JsonTokenType.StartObject or JsonTokenType.StartArray when _reader.CurrentDepth >= DeepestNesting =>
                throw new ConfigException(
                    location, $"the nesting is deeper than {DeepestNesting} levels. Check the brackets."),
            JsonTokenType.StartObject => ReadSection(location),
            JsonTokenType.StartArray => ReadList(location),
            JsonTokenType.String => new ConfigValue(location, ReadString()),
            JsonTokenType.Null => new ConfigNull(location),
            _ => new ConfigValue(location, Encoding.UTF8.GetString(_reader.ValueSpan)),
        };
    }

    private ConfigList ReadList(Location location)
    {
        var items = new List<ConfigNode>();
        while (_reader.Read() && _reader.TokenType != JsonTokenType.EndArray)
        {
            items.Add(ReadNode());
        }

        return new ConfigList(location, items);
    }

    private ConfigSection ReadSection(Location location)
    {
        var entries = new List<ConfigEntry>();
        var firstLines = new Dictionary<string, int>(StringComparer.OrdinalIgnoreCase);
        while (_reader.Read() && _reader.TokenType != JsonTokenType.EndObject)
        {
            var keyLocation = Locate();
            var key = ReadString().Trim();
            _reader.Read();
            var value = ReadNode();
            if (key.ToLowerInvariant() is "comment" or "$schema")
            {
                continue;
            }

            if (!firstLines.TryAdd(key, keyLocation.Line))
            {
                throw new ConfigException(
                    keyLocation,
                    $"duplicate key \"{key}\", first given on line {firstLines[key]}. Remove one of them.");
            }

            entries.Add(new ConfigEntry(key, keyLocation, value));
        }

        return new ConfigSection(location, entries);
    }

    private string ReadString()
    {
        try
        {
            var text = _reader.GetString()!;
            if (text.Contains('\0'))
            {
                throw new ConfigException(_location, @"text cannot hold the character \u0000. Remove it.");
            }

            return text;
        }
        catch (InvalidOperationException)
        {
            throw new ConfigException(
                _location, @"a \u escape stands for half a character. Write the character itself.");
        }
    }

    private Location Locate()
    {
        var position = (int)_reader.TokenStartIndex;
        _location = _location with { Line = _location.Line + _text[_countedUpTo..position].Count((byte)'\n') };
        _countedUpTo = position;
        return _location;
    }
}
