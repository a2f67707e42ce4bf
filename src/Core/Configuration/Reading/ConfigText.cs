using System.Text;
using VBackup.Core.Platform;

namespace VBackup.Core.Configuration.Reading;

/// <summary>Reads the text of a config file: UTF-8, or the encoding that a byte-order mark names.</summary>
internal static class ConfigText
{
    private const int LargestFile = 1_000_000;

    private const string HasNulBytes =
        "the file has NUL characters; it seems to be UTF-16 without a byte-order mark. Save it as UTF-8.";

    // Because this encoding has a byte-order mark of its own, StreamReader keeps using it after such a mark.
    private static readonly UTF8Encoding StrictUtf8 =
        new(encoderShouldEmitUTF8Identifier: true, throwOnInvalidBytes: true);

    public static string Read(string path, string shownName)
    {
        var file = new Location(shownName);
        var bytes = ReadWithinLimit(path, file);
        try
        {
            using var reader = new StreamReader(
                new MemoryStream(bytes), StrictUtf8, detectEncodingFromByteOrderMarks: true);
            var text = reader.ReadToEnd();
            if (text.Contains('\0'))
            {
                throw new ConfigException(file, HasNulBytes);
            }

            return text;
        }
        catch (DecoderFallbackException)
        {
            throw NotUtf8(Encoding.UTF8.GetString(bytes), file);
        }
    }

    private static byte[] ReadWithinLimit(string path, Location file)
    {
        try
        {
            using var stream = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
            var bytes = new byte[Math.Min(stream.CanSeek ? stream.Length : LargestFile, LargestFile) + 1];
            var length = stream.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false);
            if (length > LargestFile)
            {
                throw new ConfigException(
                    file,
                    "the file is larger than 1 MB, the limit for a config file. Move it out of the config folder.");
            }

            return bytes[..length];
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new ConfigException(
                file, $"cannot read the file: {error.Message} Check that it exists and that this user may read it.");
        }
    }

    /// <param name="text">The file's text, with a replacement character for each invalid byte.</param>
    private static ConfigException NotUtf8(string text, Location file)
    {
        if (text.Contains('\0'))
        {
            return new ConfigException(file, HasNulBytes);
        }

        var line = text.AsSpan(0, text.IndexOf('\uFFFD')).Count('\n') + 1;
        return new ConfigException(
            file with { Line = line },
            "this line is not UTF-8; the file seems to use a legacy code page. Save it as UTF-8.");
    }
}
