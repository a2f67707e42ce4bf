using System.Security.Cryptography;
using System.Text;

namespace VBackup.Core;

internal static class Fingerprint
{
    /// <summary>A short and stable stand-in for text that cannot be part of a file name or an id.</summary>
    public static string Of(params string[] parts) =>
        Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(string.Join('\0', parts))), 0, 6);

    /// <summary>The SHA-256, as manifests and indexes hold it.</summary>
    public static async Task<string> OfContentAsync(Stream content, CancellationToken cancel) =>
        Convert.ToHexStringLower(await SHA256.HashDataAsync(content, cancel));
}
