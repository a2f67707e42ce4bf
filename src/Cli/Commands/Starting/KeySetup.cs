using System.Security.Cryptography;
using VBackup.Cli.Invoking;
using VBackup.Cli.Output;
using VBackup.Core;
using VBackup.Core.Model;
using VBackup.Core.Onboarding.Destinations;
using VBackup.Core.Onboarding.Drafting;
using VBackup.Core.Onboarding.Probing;
using VBackup.Core.Onboarding.Writing;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Cli.Commands.Starting;

/// <summary>
/// Settles the key of the backups. Where backups exist already, it has to be their key: a new one could neither
/// restore nor continue them.
/// </summary>
internal sealed class KeySetup(Invocation invocation, DestinationTrial trial, SecretFiles secrets)
{
    // Thirty of these characters, which are hard to misread on paper, make 148 bits.
    private const string Alphabet = "abcdefghjkmnpqrstuvwxyz23456789";
    private const int Groups = 6, GroupLength = 5;

    /// <summary>The earlier backups that <see cref="SettleAsync"/> has found, and that the key opens.</summary>
    public IReadOnlyList<FoundStore> Found { get; private set; } = [];

    private string KeyFile => secrets.PathOf(SecretFiles.BackupKey);

    /// <summary>Reads the key of <c>--key-file</c>. It never replaces the key that a config has.</summary>
    public string ReadGiven(string given, StoragePlan plan)
    {
        var file = Paths.Absolute(given, Environment.CurrentDirectory);
        var key = File.Exists(file) ? SecretFiles.ReadFile(file) : "";
        if (key.Length == 0 || key.Any(c => c is '\n' or '\r' or '\0'))
        {
            throw new UsageException($"{file} is no file with a key on a single line. Check --key-file.");
        }

        var present = secrets.Find(SecretFiles.BackupKey);
        if (present != key && (present is not null || plan is ExistingStoragePlan))
        {
            throw new UsageException(
                $"this config has {(present is null ? "a storage" : $"another key in {KeyFile}")}, "
                + "and its key is never replaced. Drop --key-file, or set up a second config with --config.");
        }

        if (!plan.JobOptions.IsEncrypted)
        {
            throw new UsageException($"a key is of no use without restic or gpg. {StoragePlan.Restic.HowToInstall}.");
        }

        return key;
    }

    /// <param name="given">The key that the user has brought, if any.</param>
    /// <returns>A key that the user has not seen yet, and has to be shown. Otherwise null.</returns>
    public async Task<string?> SettleAsync(StoragePlan plan, IReadOnlyList<JobDraft> drafts, string? given)
    {
        if (!plan.JobOptions.IsEncrypted)
        {
            return null;
        }

        var found = await FindStoresAsync(plan, drafts);
        Found = found;
        if (plan is ExistingStoragePlan { Storage.Key: var configured })
        {
            await RequireOpensAsync(found, configured, $"the key of the storage \"{plan.Name}\"");
            return null;
        }

        var kept = secrets.Find(SecretFiles.BackupKey);
        var brought = given ?? (kept is null && found.Count > 0 ? await AskForOldKeyAsync(found[0]) : null);
        var key = brought ?? kept ?? NewKey();
        if (key.Length == 0)
        {
            throw new BackupException($"{KeyFile} is empty. Put the key into it, or remove it to get a new one.");
        }

        var origin = brought is null ? $"the key in {KeyFile}" : "this key";
        await RequireOpensAsync(found, new ConfigValue(new Location(KeyFile), key), origin);
        secrets.Add(SecretFiles.BackupKey, key);
        if (found.Count > 0)
        {
            invocation.Log.Information(
                "The key opens the backups in {Places:l}.", Words.List(found.Select(store => $"{store}")));
        }
        else if (kept is null)
        {
            await TellOfOtherHostsAsync(plan, hasOldKey: brought is not null);
        }

        // A key file that no config names may be from an init that was killed before it could show the key.
        var isInUse = found.Count > 0 || plan.Config.Text.Contains(SecretFiles.BackupKey, StringComparison.Ordinal);
        return brought is not null || (kept is not null && isInUse) ? null : key;
    }

    private static string NewKey() => string.Join(
        '-', Enumerable.Range(0, Groups).Select(_ => RandomNumberGenerator.GetString(Alphabet, GroupLength)));

    /// <summary>This machine's backups at the new destinations, and those in the stores of the new jobs.</summary>
    private async Task<List<FoundStore>> FindStoresAsync(StoragePlan plan, IReadOnlyList<JobDraft> drafts)
    {
        var found = new List<FoundStore>();
        foreach (var destination in plan.Request.Destinations)
        {
            found.AddRange(await trial.FindStoresAsync(destination, Destination.HostFolder, isWanted: _ => true));
        }

        if (plan.Folder is { } folder && Paths.IsReadableDirectory(folder))
        {
            found.AddRange(await trial.FindStoresAsync(
                new FolderDestination(folder), "", job => drafts.Any(draft => draft.Name == job)));
        }

        var isRepository = plan.Type == StoragePlan.ResticType;
        if (plan is NewStoragePlan && found.Find(store => store.IsRepository != isRepository) is { } other)
        {
            var remedy = other.IsRepository ? "install restic and pass --store restic" : "pass --store archive";
            throw new UsageException(
                $"{other} holds backups of another kind. To continue them, {remedy}. Or choose another place.");
        }

        return found;
    }

    private async Task<string> AskForOldKeyAsync(FoundStore found)
    {
        var situation = $"{found} holds backups already, which a new key would not open.";
        var otherwise = "If they are another machine's of the same name, choose another place.";
        if (Screen.CanPrompt)
        {
            invocation.Screen.WriteLog($"{situation} {otherwise}");
            if (await Prompts.AskSecretAsync("Their key:", invocation.Cancel) is { Length: > 0 } key)
            {
                return key;
            }
        }

        throw new UsageException($"{situation} Put their key into a file, and name it with --key-file. {otherwise}");
    }

    /// <param name="key">Null for a storage that has recipients instead, which cannot be tried.</param>
    private async Task RequireOpensAsync(List<FoundStore> found, ConfigNode? key, string origin)
    {
        foreach (var store in found.Where(store => !store.IsRepository || store.ResticKeyFiles.Count > 0)
            .DistinctBy(store => store.Destination))
        {
            if (key is not null && !await trial.AcceptsKeyAsync(store, key))
            {
                throw new BackupException(
                    $"{origin} does not open the backups in {store}. Use the key that they were made with, "
                    + "or choose another place.");
            }
        }
    }

    /// <summary>A machine that is rebuilt under another name finds no backups in its own folder.</summary>
    private async Task TellOfOtherHostsAsync(StoragePlan plan, bool hasOldKey)
    {
        foreach (var destination in plan.Request.Destinations)
        {
            if (await trial.FindHostsAsync(destination) is [var first, ..] hosts)
            {
                invocation.Log.Warning(
                    "{Place:l} holds the backups of {Hosts:l}, and this machine gets a folder of its own. "
                    + "If it replaces another, {KeyStep:l}restore with `--source-host {First:l}` before the first run.",
                    destination.Show(), Words.List(hosts), hasOldKey ? "" : $"put the old key into {KeyFile}, and ",
                    first);
            }
        }
    }
}
