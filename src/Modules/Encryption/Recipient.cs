using VBackup.Core;
using VBackup.Core.Platform;

namespace VBackup.Modules.Encryption;

/// <summary>A recipient is a key as the tool spells it, or the absolute path of a file that holds one.</summary>
internal static class Recipient
{
    public static bool IsFile(string recipient) => recipient.StartsWith('/');

    /// <summary>
    /// The fingerprints of the keys that a recipient names.
    /// A file of age keys yields one for each line, so that keys may be added.
    /// </summary>
    public static IEnumerable<string> Fingerprints(string recipient)
    {
        string[] lines = IsFile(recipient) && File.Exists(recipient) ? File.ReadAllLines(recipient) : [recipient];
        var ageKeys = lines.Select(line => line.Split(' ', StringSplitOptions.RemoveEmptyEntries).Take(2))
            .Select(words => string.Join(' ', words))
            .Where(key => key.StartsWith("age1", StringComparison.Ordinal)
                || key.StartsWith("ssh-", StringComparison.Ordinal));
        return ageKeys.DefaultIfEmpty(string.Concat(lines)).Select(key => Fingerprint.Of(key));
    }

    public static string Argument(string recipient, string fileOption)
    {
        if (!IsFile(recipient))
        {
            return $"--recipient={recipient}";
        }

        if (!File.Exists(recipient))
        {
            throw new BackupException(
                $"the public key file {recipient} does not exist. Correct the list of recipients.");
        }

        return $"{fileOption}={recipient}";
    }
}
