using System.Text;
using System.Text.Unicode;
using VBackup.Core.Platform;

namespace VBackup.Core.Configuration.Reading;

/// <summary>Turns a config file, however an editor saved it, into UTF-8.</summary>
internal static class ConfigText
{
    private const int LargestFile = 1_000_000;

    public static byte[] Read(string path, string shownName)
    {
        var file = new Location(shownName);
        try
        {
            using var stream = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
            var bytes = new byte[Math.Min(stream.CanSeek ? stream.Length : LargestFile, LargestFile) + 1];
            var length = stream.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false);
            return length > LargestFile
                ? throw new ConfigException(
                    file, "the file is larger than 1 MB, the limit for a config file. Move it out of the config folder.")
                : ToUtf8(bytes.AsSpan(0, length), file);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new ConfigException(file, $"cannot read the file: {error.Message} Check that it exists and that this user may read it.");
        }
    }

    private static byte[] ToUtf8(ReadOnlySpan<byte> bytes, Location file) => bytes switch
    {
        [0xEF, 0xBB, 0xBF, .. var text] => Validated(text, file),
        [0xFF, 0xFE, .. var text] => FromUtf16(text, bigEndian: false, file),
        [0xFE, 0xFF, .. var text] => FromUtf16(text, bigEndian: true, file),

        // JSON starts with an ASCII character, which gives away UTF-16 that has no byte-order mark.
        [not 0, 0, ..] => FromUtf16(bytes, bigEndian: false, file),
        [0, not 0, ..] => FromUtf16(bytes, bigEndian: true, file),
        _ => Validated(bytes, file),
    };

    private static byte[] FromUtf16(ReadOnlySpan<byte> text, bool bigEndian, Location file)
    {
        try
        {
            return Encoding.UTF8.GetBytes(new UnicodeEncoding(bigEndian, byteOrderMark: false, throwOnInvalidBytes: true).GetString(text));
        }
        catch (DecoderFallbackException)
        {
            throw new ConfigException(file, "the file looks like UTF-16 but is damaged. Save it as UTF-8.");
        }
    }

    private static byte[] Validated(ReadOnlySpan<byte> text, Location file)
    {
        if (Utf8.IsValid(text))
        {
            return text.ToArray();
        }

        Utf8.ToUtf16(text, new char[text.Length], out var validBytes, out _, replaceInvalidSequences: false);
        throw new ConfigException(
            file with { Line = text[..validBytes].Count((byte)'\n') + 1 },
            "this line is not UTF-8; the file seems to use a legacy code page. Save it as UTF-8.");
    }
}
