using System.Text;

namespace VBackup.Core.Planning.Guards;

/// <summary>Tells from a file's first bytes whether it holds data of some kind, or only noise.</summary>
internal static class FileContent
{
    public const int BytesToRead = 1024;

    // These formats compress their data, so that only their signature tells them from noise.
    // A character stands for a byte.
    private static readonly string[] Signatures =
    [
        "\u001f\u008b\u0008", "(\u00b5/\u00fd", "\u00fd7zXZ", "BZh", "PK\u0003\u0004", "\u0004\"M\u0018",
        "\u00ff\u00d8\u00ff", "\u0089PNG", "GIF8", "RIFF", "%PDF", "wOFF", "wOF2",
        "ID3", "OggS", "fLaC", "\u001aE\u00df\u00a3",
    ];

    /// <summary>
    /// Whether the bytes look like the output of a cipher, in whatever wrapping, or were wiped with zeros.
    /// </summary>
    public static bool IsNoise(ReadOnlySpan<byte> start)
    {
        if (!start.ContainsAnyExcept((byte)0))
        {
            return true;
        }

        var text = Encoding.Latin1.GetString(start);
        if (MayBeLockedArchive(text) || IsBase64(text))
        {
            return true;
        }

        var hasSignature = Array.Exists(Signatures, signature => text.StartsWith(signature, StringComparison.Ordinal))
            || text.IndexOf("ftyp", StringComparison.Ordinal) == 4;
        return !hasSignature && !IsPlainText(text) && LooksRandom(text);
    }

    /// <summary>
    /// Only a zip file says at its start whether it has a password. 7z and RAR files are all taken to have one.
    /// </summary>
    private static bool MayBeLockedArchive(string bytes) =>
        bytes is ['7', 'z', '\u00bc', '\u00af', ..] or ['R', 'a', 'r', '!', '\u001a', ..]
        || (bytes is ['P', 'K', '\u0003', '\u0004', _, _, var flags, ..] && (flags & 1) == 1);

    /// <summary>Looks only at the second half of the bytes, which is past the heading of an armored message.</summary>
    private static bool IsBase64(string bytes)
    {
        var rest = bytes[(bytes.Length / 2)..];
        return rest.All(value => char.IsAsciiLetterOrDigit(value) || value is '+' or '/' or '=' or '\n' or '\r')
            && rest.Distinct().Count() >= 40;
    }

    private static bool IsPlainText(string bytes) =>
        bytes.All(value => value is (>= ' ' and <= '~') or '\t' or '\n' or '\r');

    /// <summary>
    /// Random bytes take nearly as many different values as their number allows. Any structure repeats values.
    /// </summary>
    private static bool LooksRandom(string bytes)
    {
        var expectedValues = 256 * (1 - Math.Pow(255.0 / 256, bytes.Length));
        return bytes.Distinct().Count() >= 0.85 * expectedValues;
    }
}
