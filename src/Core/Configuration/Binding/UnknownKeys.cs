using VBackup.Core.Configuration.Reading;

namespace VBackup.Core.Configuration.Binding;

/// <summary>
/// Decides what a key that its section does not have means: a harmless extra, or a typo that would silently drop a setting.
/// </summary>
/// <param name="allRecords">The options of every module and every section.</param>
internal sealed class UnknownKeys(Func<IEnumerable<Type>> allRecords, Action<Location, string> warn)
{
    // 2.x keeps Duplicati's keys in the same shared logins as those of SSH, and its plugin may not be loaded.
    private static readonly string[] OtherLoginKeys = ["fingerprint", "fingerprint_rsa"];

    public static string In(string path) => path.Length == 0 ? "" : $" in {path}";

    /// <param name="shared">A shared login may hold the keys of several modules.</param>
    public void Review(ConfigSection section, OptionKey[] keys, string path, bool shared)
    {
        var valid = keys.SelectMany(key => key.Spellings).ToList();
        foreach (var entry in section.Entries.Where(entry => !valid.Contains(entry.Key, StringComparer.OrdinalIgnoreCase)))
        {
            var problem = $"unknown key \"{entry.Key}\"{In(path)}";
            var knownElsewhere = allRecords().SelectMany(OptionKey.AllSpellings)
                .Concat(OtherLoginKeys)
                .Contains(entry.Key, StringComparer.OrdinalIgnoreCase);
            var absent = keys.Where(key => key.Spellings.All(spelling => section[spelling] is null)).SelectMany(key => key.Spellings);
            if (!knownElsewhere && absent.FirstOrDefault(key => Spelling.Distance(entry.Key, key) == 1) is { } meant)
            {
                throw new ConfigException(entry.Location, $"{problem}. Did you mean \"{meant}\"?");
            }

            if (!(shared && knownElsewhere))
            {
                var hint = knownElsewhere ? Elsewhere(entry.Key, keys) : "";
                warn(entry.Location, $"{problem} is ignored. {hint}The nearest valid key is \"{Spelling.Nearest(entry.Key, valid)}\".");
            }
        }
    }

    /// <summary>Most often, a real key stands one level too high.</summary>
    private static string Elsewhere(string misplaced, OptionKey[] keys) =>
        keys.FirstOrDefault(key => OptionKey.Of(key.Property.PropertyType).Any(inner => inner.Name == misplaced)) is { } home
            ? $"It belongs in \"{home.Name}\". "
            : keys.Any(key => key.Name == "config") ? "It may belong in \"config\". " : "It is a key of another section or module. ";
}
