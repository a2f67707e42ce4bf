using VBackup.Core.Contracts;
using VBackup.Core.Platform;

namespace VBackup.Core.Model.Jobs;

/// <summary>Everything that the config files define, broken parts included.</summary>
internal sealed record Installation(
    IReadOnlyList<JobEntry> Jobs,
    IReadOnlyList<Configured<IReporter>> Reporters,
    IReadOnlyList<string> ReporterErrors,
    IReadOnlyList<ConfigWarning> Warnings)
{
    public static Installation Empty { get; } = new([], [], [], []);

    public IReadOnlyList<Job> UsableJobs => [.. Jobs.Usable()];

    /// <summary>The warnings that belong to no job.</summary>
    public IEnumerable<ConfigWarning> GeneralWarnings => Warnings.Except(Jobs.SelectMany(entry => entry.Warnings));

    /// <summary>All jobs, or those with this name or file stem.</summary>
    public IReadOnlyList<JobEntry> Select(string? name)
    {
        if (name is null)
        {
            return Jobs;
        }

        var selected = Jobs.Where(entry => entry.Name == name).ToList();
        if (selected.Count == 0)
        {
            selected = [.. Jobs.Where(entry => entry.FileStem == name)];
        }

        if (selected.Count == 0)
        {
            var suggestion = Spelling.Suggest(name, [.. Jobs.Select(entry => entry.Name)]);
            throw new UsageException($"there is no job \"{name}\". {suggestion}");
        }

        return selected;
    }

    /// <summary>The warnings, less those about job files that are not selected.</summary>
    public IEnumerable<ConfigWarning> WarningsFor(IReadOnlyList<JobEntry> selected)
    {
        var otherFiles = Jobs.Except(selected).Select(entry => entry.Location.File).ToHashSet();
        return Warnings.Where(warning => !otherFiles.Contains(warning.Location.File));
    }
}

internal sealed record ConfigWarning(Location Location, string Message)
{
    public override string ToString() => $"{Location}: {Message}";
}
