using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Backups;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Contracts.Syncs;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Modules.Sync.Rsync;

/// <summary>A job's copy on the server.</summary>
/// <param name="Folder">The copy's folder below the path prefix.</param>
internal sealed record RsyncCopy(
    RsyncOptions Options, RsyncLink Link, string Folder, SyncSubject Subject, StepContext Step)
    : IReadableMirror, IWriteTrial
{
    private IReadOnlyList<StoredFile>? _top;

    /// <summary>
    /// Finds the job's copy. 2.x used only the last segment of the dirname or, under --bare, the source's own name.
    /// A copy in such a folder is carried on.
    /// </summary>
    public static async Task<RsyncCopy> FindAsync(
        RsyncOptions options, SyncSubject subject, StepContext step, CancellationToken cancel)
    {
        var link = new RsyncLink(options, step);
        string[] names = [options.Folder, subject.FormerFolderName ?? "", Path.GetFileName(options.Folder)];
        var candidates = names.Where(name => name.Length > 0).Distinct().ToList();

        // A place that is on record is kept, because a folder with a similar name may be another job's.
        var folder = candidates is [var sole]
            ? sole
            : candidates.Find(candidate => options.Place(candidate) == subject.LastPlace);
        foreach (var candidate in candidates)
        {
            if (folder is null && await link.ListAsync(candidate, cancel) is not null)
            {
                folder = candidate;
            }
        }

        if (folder is not null && folder != options.Folder)
        {
            step.Log.Information(
                "carrying on with the copy at {Remote:l}, where vbackup 2.x put it. "
                + "To make that plain, set dirname to \"{Folder:l}\".",
                options.Remote(folder),
                folder);
        }

        return new RsyncCopy(options, link, folder ?? options.Folder, subject, step);
    }

    public async Task<IReadOnlyList<RestorePoint>> ListAsync(CancellationToken cancel) =>
        await ListTopAsync(cancel) is [_, ..] files ? [MirrorCopy.Version(files.Max(file => file.Modified))] : [];

    public async Task<IReadOnlyList<StoredFile>> ListTopAsync(CancellationToken cancel) =>
    [
        .. (await ListWholeTopAsync(cancel)).Where(
            file => file.Path != UnsentList.Name && !file.Path.StartsWith(RsyncTrial.Prefix, StringComparison.Ordinal)),
    ];

    /// <summary>Lists the copy without the files that the job's rules exclude, which a sync leaves alone.</summary>
    public async Task<IReadOnlyList<StoredFile>?> ListFilesAsync(RestorePoint? version, CancellationToken cancel)
    {
        var files = new List<StoredFile>();
        foreach (var source in Subject.Sources)
        {
            if (source.IsFile)
            {
                files.AddRange((await ListTopAsync(cancel)).Where(file => file.Path == source.Name));
                continue;
            }

            // A store's own paths include its damaged archives, whose copies have to count.
            string[] filters =
            [
                .. RsyncArguments.ExcludingOwnFiles(),
                .. RsyncFilters.ForOneSource(Options, Folder, Subject.IsStore ? source with { OwnPaths = [] } : source),
            ];
            try
            {
                await Link.MeasureAsync(
                    Path.Join(Folder, source.Name),
                    filters,
                    file => files.Add(file with { Path = Path.Join(source.Name, file.Path) }),
                    cancel);
            }
            catch (ToolException error) when (error.Result.Mentions("write-only"))
            {
                // rrsync lets this key send, but not read.
                return null;
            }
        }

        return files;
    }

    public async Task<IReadOnlyList<StoredFile>> ListStoreAsync(CancellationToken cancel) =>
        await ListFilesAsync(version: null, cancel) ?? [];

    /// <summary>
    /// Compares the server's files with the local files that have not changed since the last sync.
    /// The server stores no checksums.
    /// </summary>
    public async Task<string> VerifyAsync(CancellationToken cancel)
    {
        var newer = 0;
        foreach (var source in Subject.Sources)
        {
            string[] arguments =
            [
                .. Subject.IsStore ? RsyncFilters.HidingTransientFiles(folder: "") : [],
                "-rlt", .. RsyncFilters.ForOneSource(Options, Folder, source), .. RsyncArguments.Additional(Options),
                source.Directory + SourceLinks.End(source),
                Options.Remote(Path.Join(Folder, source.Name)) + SourceLinks.End(source),
            ];
            foreach (var (listed, looksSame) in await Link.CompareAsync(arguments, source, cancel))
            {
                var path = source.IsFile ? RawPath.Empty : listed;
                if (looksSame || source.Files.Status(source.Root / path)?.LastChange < Subject.LastTime)
                {
                    Step.Fail(
                        $"{RawPath.From(source.Name) / path} is missing in {Options.Place(Folder)}, "
                        + "or differs from the local file. Either may be the damaged one");
                }
                else
                {
                    newer++;
                }
            }
        }

        return "compared the checksums of all local files"
            + $"{(newer > 0 ? $" but {newer} that changed since the last sync" : "")} with those";
    }

    public Task<bool> TryWritingAsync(CancellationToken cancel) => new RsyncTrial(this).SendFileAsync(cancel);

    public ValueTask DisposeAsync() => ValueTask.CompletedTask;

    public async Task FetchAsync(RestorePoint version, Extraction extraction, CancellationToken cancel)
    {
        await ReportUnsentAsync(extraction.Members, cancel);
        if (extraction.ChecksOnly)
        {
            await RequireAsync(extraction.Members, cancel);
            return;
        }

        if (NameCheck.IfNeeded(extraction, Step) is { } names)
        {
            await Link.MeasureAsync(
                Folder, [.. RsyncArguments.ExcludingOwnFiles()], file => names.Expect(RawPath.From(file.Path)), cancel);
            names.RequireAccepted();
        }

        // Names in a list are taken literally.
        var list = string.Concat(extraction.Members.Select(member => $"./{member}\0"));
        string[] selection = extraction.Members.Contains("")
            ? []
            : ["--from0", $"--files-from={Step.Scratch.NewFile("files", list)}"];
        var output = await Link.TransferAsync(
            [
                .. RsyncArguments.Restoring(Options),
                .. RsyncArguments.ExcludingOwnFiles(),
                .. selection,
                Link.From(Folder),
                extraction.Directory + "/",
            ],
            [new Mount(extraction.Directory, Writable: true)],
            cancel);
        RsyncNamesakes.CheckFetched(output, extraction.Directory, Step);
    }

    private async Task<IReadOnlyList<StoredFile>> ListWholeTopAsync(CancellationToken cancel) =>
        _top ??= await Link.ListAsync(Folder, cancel) ?? [];

    private async Task ReportUnsentAsync(IReadOnlyList<string> members, CancellationToken cancel)
    {
        if ((await ListWholeTopAsync(cancel)).All(file => file.Path != UnsentList.Name))
        {
            return;
        }

        var unsent = (await UnsentList.ReadAsync(this, cancel))
            .Where(path => members.Any(member => member.Length == 0 || Paths.Overlap(member, path)))
            .ToList();
        if (unsent.Count > 0)
        {
            // Whether a store is usable without those files shows when its backup is opened.
            Action<string> report = Subject.IsStore ? Step.Warn : Step.Fail;
            report($"the last sync to {Options.Place(Folder)} could not send {Words.Some(unsent)}");
        }
    }

    private async Task RequireAsync(IReadOnlyList<string> members, CancellationToken cancel)
    {
        var list = Step.Scratch.NewFile("files", string.Concat(members.Select(member => $"./{member}\0")));
        var empty = Step.Scratch.NewDirectory("target");
        try
        {
            await Link.TransferAsync(
                ["--dry-run", "--links", "--from0", $"--files-from={list}", Link.From(Folder), empty + "/"],
                [new Mount(empty, Writable: true)],
                cancel);
        }
        catch (ToolException error) when (error.Result.Mentions("No such file or directory"))
        {
            throw Extraction.Missing(members.FirstOrDefault(error.Result.Mentions) ?? Words.List(members), error);
        }
    }
}
