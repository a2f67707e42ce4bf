using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Contracts.Databases;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Dumping;

/// <summary>
/// A running database server, which its module dumps and loads through a <see cref="DatabaseShell"/>.
/// </summary>
internal sealed class ServerDatabase(
    Dump dump, DatabaseServer module, DatabaseSite site, IContainerEngine engine, SecretResolver secrets,
    TimeProvider clock)
    : Database(dump)
{
    private const string ListMounts =
        $"""while IFS= read -r line; do printf '%s\n' "$line"; done < {MountPoint.TableFile}""";

    public override string Place => site.Place;

    public override string Label => $"{Dump.SourceName} in {Place}";

    public override IReadOnlyList<string> DataPaths => [.. DataMounts().Select(mount => Paths.Real(mount.Value))];

    public override Container? ServerContainer => site.Container?.Container;

    public override async Task<IReadOnlyList<string>> PathsOnDataDiskAsync(
        Job job, StepContext step, CancellationToken cancel)
    {
        if (!job.Backup!.IsEncrypted || DataPaths.All(Path.Exists))
        {
            return DataPaths;
        }

        var own = Paths.NearestExisting(Paths.Real(job.StateDirectory));
        return await IsDataOnAsync(MountPoint.Holding(own), step, cancel) ? [own] : DataPaths;
    }

    public override async Task DumpAsync(string folder, StepContext step, CancellationToken cancel)
    {
        var shell = await OpenShellAsync(step, cancel);
        await module.DumpAsync(folder, shell, cancel);
    }

    public override string DescribeLoad(IReadOnlyList<string> files)
    {
        var part = files is [""] ? "" : $"{Words.List(files)} of ";
        return $"load {part}the dump \"{Dump.SourceName}\" into {Place}, "
            + "replacing what it covers; what is there now is dumped first";
    }

    public override async Task<string?> LoadAsync(LoadRequest request, StepContext step, CancellationToken cancel)
    {
        // The restore has stopped the server if it replaced the server's own files.
        var wasStopped = await request.StartAsync(ServerContainer is { } container ? [container.Id] : []);
        var shell = await OpenShellAsync(step, cancel);
        var load = new DumpLoad(request.UndoLog, Dump.SourceName, module, shell, wasStopped, step);
        return await load.RunAsync(request.Folder, request.KeptFolder, cancel);
    }

    private async Task<DatabaseShell> OpenShellAsync(StepContext step, CancellationToken cancel)
    {
        await secrets.ResolveAsync(Dump.Secrets, cancel);
        return new DatabaseShell(site, Dump.Options, clock, step);
    }

    /// <summary>Whether the container's own table of mounts shows all of its data on the given file system.</summary>
    private async Task<bool> IsDataOnAsync(MountPoint disk, StepContext step, CancellationToken cancel)
    {
        var call = site.Container!.Call("the listing of mounts", ListMounts);
        var mounts = MountPoint.Parse(
            await ToolRunner.ReadAsync(call, reading => step.Tools.RunAsync(reading, cancel)));
        return DataMounts().TrueForAll(data =>
            mounts.Exists(mount => mount.Path == data.Key)
            && mounts.Where(mount => Paths.Below(data.Key, mount.Path) is not null).All(IsOnDisk));

        bool IsOnDisk(MountPoint mount) =>
            mount.Device == disk.Device && mount.Type == disk.Type && mount.Source == disk.Source;
    }

    /// <summary>
    /// Finds the mounts at the module's usual data folders, or else all that the container can write to.
    /// </summary>
    /// <returns>Pairs of a path in the container and the path behind it on this machine.</returns>
    private List<KeyValuePair<string, string>> DataMounts()
    {
        if (ServerContainer is not { } container || !engine.IsLocal)
        {
            return [];
        }

        var usual = container.WritableHostPaths
            .Where(mount => module.UsualDataFolders.Any(folder => Paths.Overlap(folder, mount.Key)))
            .ToList();
        return usual.Count > 0 ? usual : [.. container.WritableHostPaths];
    }
}
