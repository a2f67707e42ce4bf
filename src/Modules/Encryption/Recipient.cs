using VBackup.Core;

namespace VBackup.Modules.Encryption;

/// <summary>A recipient is a key as the tool spells it, or the absolute path of a file that holds one.</summary>
internal static class Recipient
{
    public static bool IsFile(string recipient) => recipient.StartsWith('/');

    public static string Argument(string recipient, string fileOption) =>
        !IsFile(recipient) ? $"--recipient={recipient}"
        : File.Exists(recipient) ? $"{fileOption}={recipient}"
        : throw new BackupException($"the public key file {recipient} does not exist. Correct the list of recipients.");
}
