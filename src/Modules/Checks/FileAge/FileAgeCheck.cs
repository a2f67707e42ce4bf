using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Files;

namespace VBackup.Modules.Checks.FileAge;

/// <summary>
/// Passes when something has changed since the last run.
/// Folders count too, because only a folder's time shows deletions and renames.
/// </summary>
internal sealed class FileAgeCheck(FileAgeOptions options) : ICheck
{
    public async Task<Verdict> EvaluateAsync(
        DateTimeOffset lastRun, Func<Task<IReadOnlyList<SourceView>>> sources, CancellationToken cancel)
    {
        foreach (var source in await sources())
        {
            // The backup runs so that the guards see the empty source. A skip would hide a missing disk for ever.
            if (source.Status is not { IsDirectory: true } root || !source.HoldsData())
            {
                return new Verdict(true, $"{source.Directory} is missing or empty");
            }

            var skip = options.Exclude.Count > 0 ? Exclusions(source) : null;
            if ((HasChanged(root) ? RawPath.Empty : source.Find(skip, HasChanged, cancel)) is { } changed)
            {
                return new Verdict(true, $"{Shown(source, changed)} has changed");
            }
        }

        return new Verdict(false, $"nothing changed since {Words.Time(lastRun)}");

        bool HasChanged(FileStatus status) => status.LastChange >= lastRun;
    }

    private static string Shown(SourceView source, RawPath path) => $"./{RawPath.From(source.Name) / path}";

    private Func<RawPath, bool> Exclusions(SourceView source)
    {
        var anchored = options.Exclude.Select(text => AnchoredPattern.Within(source, text.TrimEnd('/')))
            .OfType<string>()
            .ToList();
        return path => options.Exclude.Any(text => Shown(source, path).Contains(text, StringComparison.Ordinal))
            || anchored.Exists(pattern => path.Matches(pattern, starMatchesSlash: false));
    }
}
