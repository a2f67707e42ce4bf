using VBackup.Core.Contracts;
using VBackup.Core.Repositories;
using VBackup.Core.Ssh;
using VBackup.Core.Tools;

namespace VBackup.Plugins.Restic;

/// <summary>
/// The calls that a job's options stand for. Tags say which job a snapshot belongs to, and what its sources are called.
/// </summary>
internal sealed class ResticCommands(ResticOptions options, string repository, RepositoryUse use)
{
    public const string SuspectTag = "vbackup-suspect";

    private const string SourceTag = "source:";

    private const string SkipOption = "--skip-if-unchanged";

    public string JobTag => $"vbackup:{Uri.EscapeDataString(use.Job)}";

    /// <summary>Takes the place of <see cref="JobTag"/> on a snapshot that must not count.</summary>
    public string PartialTag => $"vbackup-partial:{Uri.EscapeDataString(use.Job)}";

    public SshHost? Host => (options as ResticSyncOptions)?.Host;

    public bool IsLocal => repository.StartsWith('/');

    /// <summary>Whether the user has asked restic to make no snapshot of sources that have not changed.</summary>
    public bool SkipsIfUnchanged => options.AdditionalOptions.Any(option => option.Split('=')[0] == SkipOption);

    /// <summary>
    /// The call that applies the retention, and frees the space if it has forgotten a snapshot.
    /// Snapshots are not grouped, or a source that has moved would start a history of its own.
    /// </summary>
    public ToolCall Forget => Call(
    [
        "forget", "--prune", "--json", $"--host={Environment.MachineName}", $"--tag={JobTag}", "--group-by=",
        .. options.Keep!.Within is { } within ? [$"--keep-within={within}"] : Array.Empty<string>(),
        .. options.Keep.Counts.Select(rule => $"--keep-{(rule.Rule == "secondly" ? "last" : rule.Rule)}={rule.Count}")
            .DefaultIfEmpty("--keep-last=1"),
    ]);

    private IEnumerable<string> NewTags =>
    [
        JobTag,
        .. use.IsSuspect ? [SuspectTag] : Array.Empty<string>(),
        .. use.Sources.Select(
            source => $"{SourceTag}{Uri.EscapeDataString(source.Name)}={Uri.EscapeDataString(source.Directory)}"),
    ];

    /// <summary>The path of each source in the snapshot, by source name.</summary>
    public static Dictionary<string, string> Roots(IEnumerable<string> tags) =>
        tags.Where(tag => tag.StartsWith(SourceTag, StringComparison.Ordinal))
            .Select(tag => tag[SourceTag.Length..].Split('=', 2))
            .ToDictionary(
                pair => Uri.UnescapeDataString(pair[0]), pair => Uri.UnescapeDataString(pair[^1]).TrimStart('/'));

    public bool HasTagsOfNewSnapshot(ResticSnapshot snapshot) =>
        snapshot.Tags
            .Where(tag => tag == JobTag || tag == SuspectTag || tag.StartsWith(SourceTag, StringComparison.Ordinal))
            .ToHashSet()
            .SetEquals(NewTags);

    /// <param name="parent">
    /// The snapshot that may stand in for the new one if nothing has changed. Without it, restic has to make a new one.
    /// </param>
    public ToolCall Backup(string? parent)
    {
        if (!SkipsIfUnchanged)
        {
            return BackupWith();
        }

        return BackupWith(parent is null ? $"{SkipOption}=false" : $"--parent={parent}");
    }

    public ToolCall Call(params IEnumerable<string> arguments)
    {
        // All calls of a backup mount the sources, so that all run on the host or all in a helper.
        // restic clears only the stale locks that were taken in the same place.
        var call = (ResticOptions.Usual with { Program = options.Executable }).Call(arguments)
            .Reading(use.Writes ? use.Sources.Select(source => source.Directory) : []);
        if (IsLocal)
        {
            return call.Writing(repository);
        }

        return Host is null ? call with { UsesNetwork = true } : OpenSsh.Over(Host, call);
    }

    public Outline Describe() => new(
        [
            $"use the repository {ResticSyncOptions.WithoutLogin(repository)}"
            + $"{(options.NoInit ? "" : ", or create it")}",
            $"$ {BackupWith()}",
            .. options.DisablePrune ? [] : new[] { $"$ {Forget}" },
        ],
        [BackupWith()]);

    private ToolCall BackupWith(params string[] overrides) => Call(
    [
        "backup", "--json", $"--host={Environment.MachineName}",
        .. NewTags.Select(tag => $"--tag={tag}"),
        .. use.Sources.SelectMany(source => ResticExcludes.Arguments(options, source)),
        .. use.BandwidthLimit is { } limit ? [$"--limit-upload={limit / 1024}"] : Array.Empty<string>(),
        .. options.AdditionalOptions,
        .. overrides,
        .. use.Sources.Select(source => source.Directory),
    ]);
}
