using VBackup.Core.Configuration.Binding;
using VBackup.Core.Configuration.Catalog;
using VBackup.Core.Configuration.Loading;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Mirroring;
using VBackup.Core.Model;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Onboarding.Destinations;
using VBackup.Core.Onboarding.Writing;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Secrets;
using VBackup.Core.Tools;
using static VBackup.Core.Onboarding.Writing.ConfigLines;

namespace VBackup.Core.Onboarding.Probing;

/// <summary>
/// Tries a destination that no config names yet. It uses the sync module and the very entries that the config will get.
/// </summary>
internal sealed class DestinationTrial(
    Settings settings, ModuleCatalog catalog, StepContextFactory contexts, SecretResolver resolver, SecretMask mask,
    SecretFiles secrets, CancellationToken cancel)
{
    // GnuPG 2.4 reads over 64 kB before it says anything of the key.
    private const int EnoughToTryAKey = 256 * 1024;

    private static readonly TimeSpan TimeToLookAround = TimeSpan.FromSeconds(20);

    private ModuleReader Modules => new(
        catalog,
        new OptionsBinder(
            settings.BaseDirectory, new UnknownKeys(() => [], typeof(JobFile), warn: (_, _) => { }), mask,
            findLogin: reference => reference));

    public StepContext NewStep() => contexts.Create(new StepId("init", StepKind.Sync));

    /// <summary>Writes, replaces, reads and deletes a small file in this machine's folder. Nothing is left.</summary>
    public Task TryWritingAsync(Destination destination) => UseAsync(
        destination, Destination.HostFolder,
        async (files, _) =>
        {
            await MirrorTrial.RunAsync(files, destination.Show(), cancel);
            return true;
        });

    /// <summary>The address by which two syncs to the same place are recognised.</summary>
    public async Task<string> AddressOfAsync(Destination destination)
    {
        await using var step = NewStep();
        return ReadSync(destination, Destination.JobFolder, step).Instance.Route.Address;
    }

    /// <summary>Throws unless the server of a destination lets this machine in.</summary>
    public Task TryLoginAsync(SftpDestination server) => UseAsync(server, "", (_, _) => Task.FromResult(true));

    /// <summary>The names at the top of a server's folder. Empty if the folder may not be listed.</summary>
    public async Task<List<string>> ListNamesAsync(SftpDestination server)
    {
        var folders = new List<string>();
        try
        {
            var others = await UseAsync(server, "", (files, _) => files.ListAsync(NoteFolder, cancel));
            return [.. folders, .. others.Select(file => file.Path)];
        }
        catch (BackupException)
        {
            return [];
        }

        bool NoteFolder(string name)
        {
            folders.Add(name);
            return false;
        }
    }

    /// <param name="parent">The folder in the destination that has a folder for each job.</param>
    /// <param name="isWanted">Chooses among the jobs by name.</param>
    public async Task<List<FoundStore>> FindStoresAsync(
        Destination destination, string parent, Func<string, bool> isWanted)
    {
        var listed = await UseAsync(destination, parent, (files, _) => files.ListAsync(Matters, cancel));
        return FoundStore.Among(listed, destination, parent);

        bool Matters(string folder) => FoundStore.Matters(folder) && isWanted(folder.Split('/')[0]);
    }

    /// <summary>The machines that have backups at a destination, as far as a quick look shows.</summary>
    public async Task<List<string>> FindHostsAsync(Destination destination)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        limit.CancelAfter(TimeToLookAround);
        try
        {
            var listed = await UseAsync(destination, "", (files, _) => files.ListAsync(MayLeadToStore, limit.Token));
            return
            [
                .. listed.Where(file => file.Path.Count('/') == 2 && FoundStore.IsSignOfBackups(file))
                    .Select(file => file.Path.Split('/')[0])
                    .Distinct(),
            ];
        }
        catch (Exception error) when (!cancel.IsCancellationRequested
            && error is BackupException or IOException or UnauthorizedAccessException or OperationCanceledException)
        {
            // The place may hold a great deal else, or folders that are closed to this machine.
            return [];
        }

        static bool MayLeadToStore(string folder) =>
            folder.Split('/') is { Length: <= 2 } names && names.All(FoundStore.Matters);
    }

    /// <summary>False if a key does not open a store. Only the few bytes that tell are fetched.</summary>
    /// <param name="key">The value of an <c>encryption_key</c>.</param>
    public Task<bool> AcceptsKeyAsync(FoundStore found, ConfigNode key) =>
        UseAsync(found.Destination, found.Folder, async (files, step) =>
        {
            var store = new Store(
                step.Scratch.NewDirectory("store"), Path.GetFileName(found.Folder), Timeframes.BuiltInIdentifiers,
                step.Scratch.NewDirectory("state"));
            var options = new ConfigSection(key.Location, []).With("encryption_key", key);
            return found.IsRepository
                ? await OpensRepositoryAsync(found, files, store, options, step)
                : await OpensArchiveAsync(found, files, store, options, step);
        });

    private async Task<bool> OpensRepositoryAsync(
        FoundStore found, IFileStore files, Store store, ConfigSection options, StepContext step)
    {
        foreach (var file in found.ResticKeyFiles)
        {
            await FetchStartAsync(files, file, store);
        }

        Disk.CreatePrivateDirectory(Path.Join(store.Directory, "snapshots"));
        var restic = await ReadBackupAsync(
            "restic", options.With("disable_prune", new ConfigValue(options.Location, "true")));
        try
        {
            await restic.Instance.ListAsync(store, step, cancel);
            return true;
        }
        catch (BackupException error) when (error.InnerException is ToolException cause
            && cause.Result.Mentions("wrong password"))
        {
            return false;
        }
    }

    private async Task<bool> OpensArchiveAsync(
        FoundStore found, IFileStore files, Store store, ConfigSection options, StepContext step)
    {
        var archives = (await ReadBackupAsync("tar-zstd", options)).Abilities;
        var newest = archives.Archives!.Recognize(store, found.Files)
            .Where(archives.KeyCheck!.MayBeEncrypted)
            .MaxBy(point => point.Time);
        if (newest is null)
        {
            return true;
        }

        await FetchStartAsync(files, newest.Copies[0], store);
        return await archives.KeyCheck.OpensAsync(store, newest, formerRecipients: null, step, cancel);
    }

    private async Task FetchStartAsync(IFileStore files, string path, Store into)
    {
        var start = new byte[EnoughToTryAKey];
        var length = 0;
        await files.ReadAsync(
            path,
            async (stored, token) => length = await stored.ReadAtLeastAsync(start, start.Length, false, token),
            cancel);
        Disk.WriteAtomically(Path.Join(into.Directory, path), start.AsSpan(0, length), durable: false);
    }

    private async Task<T> UseAsync<T>(
        Destination destination, string folder, Func<IFileStore, StepContext, Task<T>> use)
    {
        await using var step = NewStep();
        var sync = ReadSync(destination, folder, step);
        await ResolveAsync(sync.Secrets);
        await using var files = await sync.Abilities.Mirror!.OpenFilesAsync(step, cancel);
        return await use(files, step);
    }

    private Configured<ISyncModule> ReadSync(Destination destination, string folder, StepContext step)
    {
        var file = step.Scratch.NewFile("sync.json", Section(destination.SyncConfig(folder)));
        var options = ConfigParser.ParseFile(file, destination.Show());
        return Modules.Read<ISyncModule>(new ConfigValue(options.Location, destination.SyncType), options, "sync");
    }

    private async Task<Configured<IBackupModule>> ReadBackupAsync(string type, ConfigSection options)
    {
        var module = Modules.Read<IBackupModule>(new ConfigValue(options.Location, type), options, "backup");
        await ResolveAsync(module.Secrets);
        return module;
    }

    /// <summary>Resolves secrets, including those whose files are yet to be written.</summary>
    private Task ResolveAsync(IReadOnlyList<Secret> needed)
    {
        foreach (var secret in needed.Where(secret => secret.Kind == SecretKind.File))
        {
            if (secrets.Find(secret.Source) is { } value)
            {
                mask.Add(value);
                secret.Value = value;
            }
        }

        return resolver.ResolveAsync(needed, cancel);
    }
}
