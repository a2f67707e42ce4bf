using VBackup.Core.Contracts;

namespace VBackup.Modules.Sync.Rsync;

/// <summary>A job's copy on the server.</summary>
/// <param name="Folder">Below the prefix.</param>
internal sealed record RsyncCopy(RsyncOptions Options, RsyncLink Link, string Folder, StepContext Step) : IRemoteCopy
{
    /// <summary>2.x used only the last segment of the dirname or, under --bare, the source's own name. Such a copy is carried on.</summary>
    public static async Task<RsyncCopy> FindAsync(RsyncOptions options, SyncSubject subject, StepContext step, CancellationToken cancel)
    {
        var link = new RsyncLink(options, step);
        string[] bareName = subject is { Bare: true, Sources: [{ Name: "" } only] } ? [Path.GetFileName(only.Directory)] : [];
        string[] names = [options.Folder, .. bareName, Path.GetFileName(options.Folder)];
        var candidates = names.Where(name => name.Length > 0).Distinct().ToList();

        // Once the place is on record it stays. A look-alike folder may be another job's.
        var folder = candidates is [var sole] ? sole : candidates.Find(candidate => options.Place(candidate) == subject.LastPlace);
        foreach (var candidate in candidates)
        {
            folder ??= await link.ListAsync(candidate, cancel) is null ? null : candidate;
        }

        if (folder is not null && folder != options.Folder)
        {
            step.Log.Information(
                "carrying on with the copy at {Remote:l}, where vbackup 2.x put it. To make that plain, set dirname to \"{Folder:l}\".",
                options.Remote(folder),
                folder);
        }

        return new RsyncCopy(options, link, folder ?? options.Folder, step);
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
                $"--exclude={RsyncArguments.ReplacedFolders}",
                .. selection,
                Link.From(Folder),
                extraction.Directory + "/",
            ],
            cancel);
    }
}
