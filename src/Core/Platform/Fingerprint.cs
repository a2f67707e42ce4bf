using System.Security.Cryptography;
using System.Text;

namespace VBackup.Core.Platform;

internal static class Fingerprint
{
    /// <summary>A short and stable stand-in for text that cannot be part of a file name or an id.</summary>
    public static string Of(params string[] parts) => Hex(string.Join('\0', parts), digits: 12);

    /// <summary>
    /// The start of a text's SHA-256. Names on disk are made of these digits, so a caller must never change their
    /// number.
    /// </summary>
    public static string Hex(string text, int digits) =>
        Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(text)))[..digits];

    /// <summary>The SHA-256 of a stream, as manifests and indexes record it.</summary>
    public static async Task<string> OfContentAsync(Stream content, CancellationToken cancel) =>
        Convert.ToHexStringLower(await SHA256.HashDataAsync(content, cancel));
}
