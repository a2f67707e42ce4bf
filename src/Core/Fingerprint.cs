using System.Security.Cryptography;
using System.Text;

namespace VBackup.Core;

/// <summary>A short and stable stand-in for text that cannot be part of a file name or an id.</summary>
internal static class Fingerprint
{
    public static string Of(params string[] parts) =>
        Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(string.Join('\0', parts))), 0, 6);
}
