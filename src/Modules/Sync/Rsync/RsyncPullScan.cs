using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Engine.Guarding;
using VBackup.Core.Files;
using VBackup.Core.Planning.Guards;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;
using VBackup.Core.Tools;

namespace VBackup.Modules.Sync.Rsync;

/// <summary>
/// Makes the profile of the remote folder that a pull would fetch, before the pull overwrites anything.
/// </summary>
/// <param name="local">The folder that is pulled into.</param>
internal sealed class RsyncPullScan(RsyncCopy copy, SourceView local)
{
    // rsync cannot fetch only the start of a file, so a sampled file that has changed is fetched twice.
    private const long LargestSampled = 8_000_000;

    private const uint RegularFile = 0x8000;

    private string RemoteFolder => Path.Join(copy.Folder, local.Name);

    public async Task<SourceProfile> RunAsync(CancellationToken cancel)
    {
        var scan = new SourceProfiler(LargestSampled);
        var filters = RsyncFilters.ForOneSource(copy.Options, copy.Folder, local);
        var size = await copy.Link.MeasureAsync(RemoteFolder, filters, Add, cancel);

        var fetched = copy.Step.Workspace.NewDirectory("sample");
        await FetchChangedAsync([.. scan.Sample], fetched, cancel);
        var profile = scan.ToProfile(ReadStart) with { Size = size };
        FileTree.Delete(fetched);
        return profile;

        void Add(StoredFile file) => scan.Add(
            RawPath.From(file.Path),
            new FileStatus
            {
                Mode = RegularFile,
                Size = file.Size,
                ModifiedSeconds = file.Modified.ToUnixTimeSeconds(),
            });

        byte[] ReadStart(RawPath path) => FileStatus.Of(RawPath.From(fetched) / path) is not null
            ? HostFileSystem.Instance.ReadStart(RawPath.From(fetched) / path, FileContent.BytesToRead)
            : local.Files.ReadStart(local.Root / path, FileContent.BytesToRead);
    }

    /// <summary>Fetches those files of the sample that differ from the local files.</summary>
    private async Task FetchChangedAsync(List<RawPath> files, string folder, CancellationToken cancel)
    {
        if (files.Count == 0)
        {
            return;
        }

        var list = copy.Step.Scratch.NewFile("files", string.Concat(files.Select(file => $"./{file}\0")));
        var hasLocal = local.Status is not null;
        await copy.Link.TransferWhatWorksAsync(
            [
                "--times", "--from0", $"--files-from={list}",
                .. RsyncArguments.When(hasLocal, $"--compare-dest={local.Directory}"),
                copy.Link.From(RemoteFolder), folder + "/",
            ],
            [new Mount(folder, Writable: true), .. hasLocal ? [new Mount(local.Directory)] : Array.Empty<Mount>()],
            cancel);
    }
}
