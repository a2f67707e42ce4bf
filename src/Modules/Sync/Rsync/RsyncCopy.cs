using VBackup.Core.Contracts;

namespace VBackup.Modules.Sync.Rsync;

/// <summary>A job's copy on the server.</summary>
/// <param name="Folder">Below the prefix.</param>
internal sealed record RsyncCopy(RsyncOptions Options, RsyncLink Link, string Folder, StepContext Step) : IRemoteCopy
{
    /// <summary>2.x used only the last segment of the dirname or, under --bare, the source's own name. Such a copy is carried on.</summary>
    public static async Task<RsyncCopy> FindAsync(RsyncOptions options, SyncSubject subject, StepContext step, CancellationToken cancel)
    {
        var copy = new RsyncCopy(options, new RsyncLink(options, step), options.Folder, step);
        string[] bareName = subject is { Bare: true, Sources: [{ Name: "" } only] } ? [Path.GetFileName(only.Directory)] : [];
        var earlier = bareName.Append(Path.GetFileName(options.Folder))
            .Where(folder => folder.Length > 0)
            .Except([options.Folder])
            .ToList();
        if (earlier.Count == 0 || await copy.Link.ListAsync(options.Folder, cancel) is not null)
        {
            return copy;
        }

        foreach (var folder in earlier)
        {
            if (await copy.Link.ListAsync(folder, cancel) is not null)
            {
                step.Log.Information(
                    "carrying on with the copy that vbackup 2.x made at {Remote:l}. To make that plain, set dirname to \"{Folder:l}\".",
                    options.Remote(folder),
                    folder);
                return copy with { Folder = folder };
            }
        }

        return copy;
    }

    public async Task<IReadOnlyList<StoredFile>> ListAsync(CancellationToken cancel) => await Link.ListAsync(Folder, cancel) ?? [];

    public async Task FetchAsync(Extraction extraction, CancellationToken cancel)
    {
        if (extraction.Members.Count == 0)
        {
            return;
        }

        // Names in a list are taken literally.
        var list = string.Concat(extraction.Members.Select(member => $"./{member}\0"));
        string[] selection = extraction.Members.Contains("") ? [] : ["--from0", $"--files-from={Step.Scratch.NewFile("files", list)}"];
        await Link.TransferAsync(
            [
                .. RsyncArguments.Copying(Options, toRemote: false),
                $"--exclude={RsyncArguments.PartialFolder}/",
                .. selection,
                Link.From(Folder),
                extraction.Directory + "/",
            ],
            cancel);
    }
}
