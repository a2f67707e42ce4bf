using System.Text.RegularExpressions;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Model;

namespace VBackup.Core.Configuration.Binding;

/// <summary>
/// Recognises the keys that must never be ignored or replaced by a default, because data would be lost or exposed.
/// </summary>
internal static partial class SafetyKeys
{
    private static readonly string[] EncryptionKeys = ["encryption_key", "gpg_recipients", "age_recipients"];

    // The defaults of these keys delete backups, leave them unlocked, or overwrite the side that was meant to be read.
    private static readonly string[] KeysWithRiskyDefaults =
        ["keep_versions", "retention_policy", "object_lock", "to_remote"];

    /// <summary>
    /// Whether the name of a key suggests that it turns on encryption, of the backups or of a connection.
    /// </summary>
    public static bool IsAboutEncryption(string key) => EncryptionWord().IsMatch(key);

    /// <summary>
    /// Whether the name of a key suggests that it stops containers or runs hooks, which keeps a backup consistent.
    /// </summary>
    public static bool IsAboutSetup(string key) => ContainerWord().IsMatch(key) || HookWord().IsMatch(key);

    /// <summary>
    /// Whether the name of a key suggests that it decides how many backups are kept, or for how long.
    /// </summary>
    public static bool IsAboutRetention(string key) => RetentionWord().IsMatch(key) || BackupCountWord().IsMatch(key);

    /// <summary>
    /// Says what is at risk if a job ignores a key of this name. Returns null if the name suggests no risk.
    /// </summary>
    public static string? RiskOfIgnoring(string key)
    {
        if (IsAboutEncryption(key) || PasswordWord().IsMatch(key))
        {
            return "it would not encrypt anything";
        }

        if (SelectionWord().IsMatch(key))
        {
            return "it would not change which files are taken";
        }

        if (IsAboutSetup(key))
        {
            return "it would not stop any container or run any command";
        }

        return IsAboutRetention(key) ? "it would not keep any backup from being deleted" : null;
    }

    /// <summary>Whether every key of the section at this path decides how many backups are kept.</summary>
    public static bool IsRetentionSection(string path) =>
        path is "backup.timeframes" || path.EndsWith(".keep", StringComparison.Ordinal);

    /// <summary>
    /// Refuses a key that is written without a value, as a template leaves it when a variable is not set.
    /// </summary>
    public static void RequireValues(ConfigSection section, OptionKey[] keys, string path)
    {
        var hasKey = EncryptionKeys.Append("authentication_key").Any(key => !IsEmpty(section[key]));
        foreach (var entry in section.Entries)
        {
            var name = entry.Key.ToLowerInvariant();
            if (keys.All(key => key.Name != name))
            {
                continue;
            }

            if (EncryptionKeys.Contains(name) && !hasKey)
            {
                throw new ConfigException(
                    entry.Location,
                    $"{name} is empty, which would leave the backups unencrypted. Set a key, or remove the line.");
            }

            var hasRiskyDefault = KeysWithRiskyDefaults.Contains(name) || IsRetentionSection(path);
            if (entry.Value is ConfigNull && hasRiskyDefault)
            {
                throw new ConfigException(
                    entry.Location,
                    $"{path}.{name} is null, which does not mean \"no limit\" or \"off\". "
                    + "Write its value, or remove it for the default.");
            }
        }
    }

    private static bool IsEmpty(ConfigNode? node) => node switch
    {
        null or ConfigNull => true,
        ConfigValue value => value.Text.Length == 0,
        ConfigList list => list.Items.All(IsEmpty),
        _ => false,
    };

    [GeneratedRegex(
        "crypt|cipher|passphrase|gpg|pgp|recipients?$|^(use_?)?(tls|ssl|starttls)$|^aes", RegexOptions.IgnoreCase)]
    private static partial Regex EncryptionWord();

    [GeneratedRegex("passw|^pass$|^(secret|key|key_?file)$", RegexOptions.IgnoreCase)]
    private static partial Regex PasswordWord();

    [GeneratedRegex("exclu|inclu|^filter|^ignore|^leave", RegexOptions.IgnoreCase)]
    private static partial Regex SelectionWord();

    [GeneratedRegex(
        "^keep(?!.?alive)|keep$|retention|^retain|prune|^amount|object.?lock|immutab|append.?only",
        RegexOptions.IgnoreCase)]
    private static partial Regex RetentionWord();

    [GeneratedRegex(
        "^(max|min|num)[a-z]*?[_-]?(of[_-]?)?(backups?|archives?|snapshots?|versions|copies|count|days)$"
        + "|(backup|archive|snapshot|version)s?[_-]?(count|limit)|^(versions|copies)$|generations|^rotat|^expir"
        + "|^(delete|remove|purge)[_-]?(after|old)",
        RegexOptions.IgnoreCase)]
    private static partial Regex BackupCountWord();

    [GeneratedRegex(
        "container|^(stop|pause|freeze|quiesce)([_-]?(service|app|docker|during|before|while).*)?$",
        RegexOptions.IgnoreCase)]
    private static partial Regex ContainerWord();

    [GeneratedRegex(
        "(?<!web[_-]?)hook|^((run|exec|on)[_-]?)?(before|after)|^(pre|post)[_-]?(backup|sync|run|exec|script|command|cmd|$)",
        RegexOptions.IgnoreCase)]
    private static partial Regex HookWord();
}
