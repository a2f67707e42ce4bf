using VBackup.Core.Configuration.Reading;
using VBackup.Core.Contracts.Databases;
using VBackup.Core.Model;
using VBackup.Core.Platform;

namespace VBackup.Core.Configuration.Binding;

/// <summary>
/// Decides what to do about a key that its section does not declare. A harmless key gives a warning. A typo, a key in
/// the wrong section,
/// and a key that seems to protect data are errors, because ignoring them would drop a setting.
/// </summary>
/// <param name="allRecords">The options of every module and every section.</param>
/// <param name="jobRecord">The options of a job file.</param>
internal sealed class UnknownKeys(Func<IEnumerable<Type>> allRecords, Type jobRecord, Action<Location, string> warn)
{
    // 2.x keeps Duplicati's keys in the same shared logins as those of SSH, and its plugin may not be loaded.
    private static readonly string[] OtherLoginKeys = ["fingerprint", "fingerprint_rsa"];

    private static readonly string[] ModuleSections = ["config", "check", "controller"];

    public static string In(string path) => path.Length == 0 ? "" : $" in {path}";

    /// <param name="shared">
    /// Whether the section is a shared login, which may contain the keys of several modules.
    /// </param>
    public void Review(ConfigSection section, Type record, string path, bool shared)
    {
        var keys = OptionKey.Of(record);
        var valid = keys.SelectMany(key => key.Spellings).ToList();
        foreach (var entry in section.Entries.Where(
            entry => !valid.Contains(entry.Key, StringComparer.OrdinalIgnoreCase)))
        {
            var problem = $"unknown key \"{entry.Key}\"{In(path)}";
            var isKnownElsewhere = allRecords().SelectMany(OptionKey.AllSpellings)
                .Concat(OtherLoginKeys)
                .Contains(entry.Key, StringComparer.OrdinalIgnoreCase);
            var absent = keys
                .Where(key => key.Spellings.All(spelling => !section.Sets(spelling)))
                .SelectMany(key => key.Spellings);
            if (!isKnownElsewhere && absent.FirstOrDefault(key => Spelling.Distance(entry.Key, key) == 1) is { } meant)
            {
                throw new ConfigException(entry.Location, $"{problem}. Did you mean \"{meant}\"?");
            }

            // The logins of SSH, Duplicati and MQTT may share one entry, in which "tls" is MQTT's.
            var isKeyOfOtherLogin =
                shared && isKnownElsewhere && LoginKeys().Contains(entry.Key, StringComparer.OrdinalIgnoreCase);
            if (isKeyOfOtherLogin)
            {
                continue;
            }

            if (!AsksForNothing(entry) && WhyRefused(entry.Key, record, path, isKnownElsewhere) is { } reason)
            {
                throw new ConfigException(entry.Location, $"{problem}{reason}");
            }

            if (EntriesWithin(entry.Value).FirstOrDefault(inner => IsRisky(inner, record, path)) is { } hidden)
            {
                var remedy = Has(record, hidden.Key)
                    ? $"Move it out of \"{entry.Key}\"."
                    : WhereItBelongs(hidden.Key, record) ?? Remedy(hidden.Key, record);
                throw new ConfigException(
                    hidden.Location,
                    $"{problem} holds \"{hidden.Key}\", and {SafetyKeys.RiskOfIgnoring(hidden.Key)}. {remedy}");
            }

            if (!(shared && isKnownElsewhere))
            {
                var hint = isKnownElsewhere
                    ? $"{WhereItBelongs(entry.Key, record) ?? "It is a key of another section or module."} "
                    : "";
                warn(
                    entry.Location,
                    $"{problem} is ignored. {hint}The nearest valid key is \"{Spelling.Nearest(entry.Key, valid)}\".");
            }
        }
    }

    private static bool AsksForNothing(ConfigEntry entry) =>
        entry.Value switch
        {
            ConfigNull => true,
            ConfigValue value when value.Text.Equals("false", StringComparison.OrdinalIgnoreCase) =>
                SafetyKeys.IsAboutEncryption(entry.Key) || SafetyKeys.IsAboutSetup(entry.Key),
            ConfigList { Items: [] } or ConfigSection { Entries: [] } => SafetyKeys.IsAboutSetup(entry.Key),
            _ => false,
        };

    /// <summary>The entries of all sections within a value, at any depth.</summary>
    private static IEnumerable<ConfigEntry> EntriesWithin(ConfigNode node) => node switch
    {
        ConfigSection section => section.Entries.SelectMany(entry => EntriesWithin(entry.Value).Prepend(entry)),
        ConfigList list => list.Items.SelectMany(EntriesWithin),
        _ => [],
    };

    /// <summary>Says how to write what an unknown key seems to ask for.</summary>
    private static string Remedy(string key, Type record)
    {
        if (SafetyKeys.IsAboutEncryption(key))
        {
            return HowToEncrypt(record);
        }

        if (SafetyKeys.IsAboutSetup(key))
        {
            return """Write "setup": { "containers": […], "before": […], "after": […] } at the top of the job.""";
        }

        var choices = $"Remove it, or use one of: {Words.List(OptionKey.Of(record).Select(own => own.Name))}.";
        return SafetyKeys.IsAboutRetention(key)
            ? $"{choices} \"amount\" in backup.timeframes sets how many archives are kept."
            : choices;
    }

    private static bool Has(Type record, string key) =>
        OptionKey.Of(record).SelectMany(own => own.Spellings).Contains(key, StringComparer.OrdinalIgnoreCase);

    /// <summary>
    /// The paths of the sections below a record that have this key, such as <c>backup.timeframes</c>.
    /// </summary>
    private IEnumerable<string> SectionsWith(string key, Type record)
    {
        foreach (var child in OptionKey.Of(record))
        {
            // The keys of a dump depend on its type, so the job's record does not list them.
            if (record == jobRecord && child.Name == "dumps" && IsDumpKey(key))
            {
                yield return child.Name;
            }

            var type = OptionKey.ItemType(child.Property.PropertyType) ?? child.Property.PropertyType;
            if (!OptionKey.IsRecord(type))
            {
                continue;
            }

            if (Has(type, key))
            {
                yield return child.Name;
            }

            foreach (var deeper in SectionsWith(key, type))
            {
                yield return $"{child.Name}.{deeper}";
            }
        }
    }

    /// <summary>
    /// Suggests moving a key further down, which is the most common remedy. Returns null if no inner section has it.
    /// </summary>
    private string? WhereItBelongs(string key, Type record) =>
        SectionsWith(key, record).MinBy(path => path.Count(character => character == '.')) is { } section
            ? $"It belongs in \"{section}\"."
            : null;

    private static string HowToEncrypt(Type record)
    {
        if (Has(record, "encryption_key"))
        {
            return """To encrypt, write "encryption_key": "PASSPHRASE" in its place.""";
        }

        if (Has(record, "config"))
        {
            return """To encrypt, write "config": { "encryption_key": "PASSPHRASE" } in its place.""";
        }

        if (Has(record, "tls") || Has(record, "security"))
        {
            return $"To encrypt the connection, set \"{(Has(record, "tls") ? "tls" : "security")}\".";
        }

        return """Remove it. To encrypt a job's backups, write "encryption_key": "PASSPHRASE" in its backup.config.""";
    }

    private static bool IsDumpRecord(Type record) => record.IsAssignableTo(typeof(DatabaseOptions));

    private bool IsDumpKey(string key) =>
        key.Equals("type", StringComparison.OrdinalIgnoreCase)
        || allRecords().Where(IsDumpRecord).Any(record => Has(record, key));

    private IEnumerable<string> LoginKeys() => allRecords().SelectMany(OptionKey.Of)
        .Where(key => key.IsSharedLogin)
        .SelectMany(key => OptionKey.AllSpellings(key.Property.PropertyType))
        .Concat(OtherLoginKeys);

    /// <summary>
    /// Outside jobs, an error would stop every job or silence a notifier. Only missing encryption is worth that.
    /// </summary>
    private bool MayRefuse(string key, Type record, string path) =>
        record == jobRecord
        || Has(jobRecord, path.Split('.')[0])
        || Has(record, "config")
        || SafetyKeys.IsAboutEncryption(key);

    /// <summary>Whether an entry within an unknown section asks for something that must not be ignored.</summary>
    private bool IsRisky(ConfigEntry inner, Type record, string path) =>
        SafetyKeys.RiskOfIgnoring(inner.Key) is not null
        && !AsksForNothing(inner)
        && MayRefuse(inner.Key, record, path);

    /// <summary>Returns the rest of the error message, or null if the key may be ignored.</summary>
    private string? WhyRefused(string key, Type record, string path, bool isKnownElsewhere)
    {
        if (!MayRefuse(key, record, path))
        {
            return null;
        }

        if (isKnownElsewhere && FindPlace(key, record, path) is { } place)
        {
            return $". {place}";
        }

        if (SafetyKeys.RiskOfIgnoring(key) is { } risk)
        {
            return $": {risk}. {Remedy(key, record)}";
        }

        var choices = Words.List(OptionKey.Of(record).Select(own => own.Name));
        return SafetyKeys.IsRetentionSection(path)
            ? $": it would not keep any backup from being deleted. Use one of: {choices}."
            : null;
    }

    /// <summary>
    /// Says where a known key has to stand. Returns null for one module's key among the options of another module.
    /// </summary>
    private string? FindPlace(string key, Type record, string path)
    {
        if (WhereItBelongs(key, record) is { } inner)
        {
            return inner;
        }

        if (Has(jobRecord, key))
        {
            return "It belongs at the top of a job file, beside \"name\".";
        }

        var isModuleKey = allRecords().Where(other => other != jobRecord && !IsDumpRecord(other))
            .SelectMany(OptionKey.AllSpellings)
            .Contains(key, StringComparer.OrdinalIgnoreCase);
        if (isModuleKey && Has(record, "config"))
        {
            return $"Move it into \"config\", as in \"config\": {{ \"{key}\": … }}, if the module has such a key.";
        }

        if (SectionsWith(key, jobRecord).ToList() is [_, ..] sections)
        {
            return $"It is a key of these sections of a job: {Words.List(sections)}. Move it there, or remove it.";
        }

        if (path.Split('.').Intersect(ModuleSections).Any() || SafetyKeys.IsAboutEncryption(key))
        {
            return null;
        }

        return "It is a key of a module or of the base file. "
            + "Move it there, as into backup.config or sync.config, or remove it.";
    }
}
