using VBackup.Core.Secrets;

namespace VBackup.Core.Platform.Secrets;

/// <summary>
/// Knows every secret seen so far, and takes those secrets out of text on its way to a log or a report.
/// </summary>
internal sealed class SecretMask
{
    internal const string Placeholder = "***";

    // Masking a shorter secret would riddle ordinary words, and so give the secret away.
    internal const int ShortestMasked = 4;

    private readonly Lock _gate = new();
    private string[] _longestFirst = [];

    /// <summary>
    /// Masks the known secrets, and the password of any URL in the text, whether or not that password is known.
    /// </summary>
    public string Apply(string text) => ConnectionString.HidePasswordsInText(
        _longestFirst.Aggregate(
            text, (masked, secret) => masked.Replace(secret, Placeholder, StringComparison.Ordinal)));

    internal void Add(string secret)
    {
        Remember(secret);
        AddPasswordsIn(secret);
    }

    /// <summary>
    /// Learns the passwords of the URLs and connection strings in a setting, which a tool may print on their own.
    /// </summary>
    internal void AddPasswordsIn(string setting)
    {
        foreach (var password in ConnectionString.PasswordsIn(setting))
        {
            Remember(password);
        }
    }

    private void Remember(string secret)
    {
        // Tools' output is logged line by line, so each line of a key has to be recognised alone.
        var lines = secret.Split('\n', StringSplitOptions.TrimEntries).Where(line => line.Length >= ShortestMasked);
        lock (_gate)
        {
            _longestFirst = [.. _longestFirst.Union(lines).OrderByDescending(line => line.Length)];
        }
    }
}
