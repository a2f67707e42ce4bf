using System.Security.Cryptography;
using System.Text;
using VBackup.Core.Tools;

namespace VBackup.Core.Platform.Ssh;

/// <summary>A server's public key.</summary>
internal sealed record HostKey(string Type, string Base64)
{
    private static readonly string[] BestFirst =
        ["ssh-ed25519", "ecdsa-sha2-nistp256", "ecdsa-sha2-nistp384", "ecdsa-sha2-nistp521", "ssh-rsa"];

    /// <summary>The key's fingerprint, as <c>ssh-keygen -l</c> shows it.</summary>
    public string Fingerprint =>
        "SHA256:" + Convert.ToBase64String(SHA256.HashData(Convert.FromBase64String(Base64))).TrimEnd('=');

    /// <summary>Asks a server for its keys, and returns them with the best first. Nothing vouches for them.</summary>
    public static async Task<List<HostKey>> ScanAsync(string host, int port, ToolRunner tools, CancellationToken cancel)
    {
        var keys = new List<HostKey>();
        var call = new Tool("ssh-keyscan", "openssh-client").Call("-T", "10", "-p", $"{port}", "--", host);
        await tools.RunAsync(call with { GoodExitCodes = [0, 1], TakeLine = Collect }, cancel);
        keys.RemoveAll(key => !BestFirst.Contains(key.Type));
        if (keys.Count == 0)
        {
            throw new BackupException(
                $"no SSH server answers at {host} port {port}. "
                + "Check the name and the port, and that the machine is on.");
        }

        return [.. keys.OrderBy(key => Array.IndexOf(BestFirst, key.Type))];

        bool Collect(string line)
        {
            keys.AddRange(FindAll(line));
            return true;
        }
    }

    public override string ToString() => $"{Type} {Base64}";

    /// <summary>
    /// Finds the keys in a text. A key encodes its own type, so the word before the key does not matter.
    /// </summary>
    internal static IEnumerable<HostKey> FindAll(string text) => text.Split().Select(Decode).OfType<HostKey>();

    private static HostKey? Decode(string word)
    {
        var bytes = new byte[word.Length];
        return word.StartsWith("AAAA", StringComparison.Ordinal)
            && Convert.TryFromBase64String(word, bytes, out var length)
            && length > 4 + bytes[3]
            ? new HostKey(Encoding.ASCII.GetString(bytes, 4, bytes[3]), word)
            : null;
    }
}
