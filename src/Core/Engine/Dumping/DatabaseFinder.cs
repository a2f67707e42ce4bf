using VBackup.Core.Contracts.Containers;
using VBackup.Core.Contracts.Databases;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Secrets;

namespace VBackup.Core.Engine.Dumping;

/// <summary>Looks up the database behind an entry of <c>dumps</c>. It changes nothing.</summary>
internal sealed class DatabaseFinder(
    Settings settings, IContainerEngine engine, SourceFinder sources, SecretResolver secrets, TimeProvider clock)
{
    /// <summary>Throws if the database's container is missing, or has to run and does not.</summary>
    public Task<Database> FindAsync(Job job, Dump dump, CancellationToken cancel)
    {
        var timeLimit = dump.Options.Timeout ?? job.Backup!.Setup.Timeout;
        return dump.Module.Match(
            server => FindServerAsync(dump, server, timeLimit, cancel),
            file => FindFileAsync(dump, file, timeLimit, cancel));
    }

    private static string Describe(Dump dump) => $"the dump \"{dump.SourceName}\"";

    private static T OnlyOne<T>(IReadOnlyList<T> found, Dump dump)
    {
        if (found.Count != 1)
        {
            throw new BackupException(
                $"\"{dump.Container}\" matches {found.Count} containers, and {Describe(dump)} needs one. Name it.");
        }

        return found[0];
    }

    private async Task<Database> FindServerAsync(
        Dump dump, DatabaseServer module, TimeSpan timeLimit, CancellationToken cancel)
    {
        ContainerShell? container = null;
        if (dump.Container is { } name)
        {
            var running = await ContainerShell.OpenAsync(
                engine, name, Describe(dump), dump.Options.RunAs, timeLimit, cancel);
            container = OnlyOne(running, dump);
        }

        var site = new DatabaseSite(dump.Type, dump.SourceName, container, settings.BaseDirectory, timeLimit);
        return new ServerDatabase(dump, module, site, engine, secrets, clock);
    }

    private async Task<Database> FindFileAsync(
        Dump dump, DatabaseFile module, TimeSpan timeLimit, CancellationToken cancel)
    {
        var path = Paths.Absolute(module.ConfiguredPath, settings.BaseDirectory);
        if (dump.Container is null)
        {
            var real = Paths.Real(path);
            return new FileDatabase(dump, module, Path.GetDirectoryName(real)!, Path.GetFileName(real), timeLimit);
        }

        var container = OnlyOne(await engine.RequireAsync(dump.Container, Describe(dump), cancel), dump);
        var mount = container.MountHolding(path);

        // If only the file itself is mounted, its latest changes lie beside it in the container.
        if (mount is null || mount.Target == path || (mount.IsBind && !engine.IsLocal))
        {
            throw new BackupException(
                $"{path} of {container.Name} lies in no volume or mounted folder that this host can reach.");
        }

        // Without this rule, an image's label could pick any database of a host that the container may only read.
        if (!mount.Writable)
        {
            throw new BackupException($"{container.Name} can only read {path}. Name the container that writes it.");
        }

        if (await sources.LocateAsync(new Source("", mount.Source), cancel) is not { } root)
        {
            throw new BackupException($"the volume {mount.Source} is gone.");
        }

        return new FileDatabase(dump, module, root, Paths.Below(mount.Target, path)!, timeLimit);
    }
}
