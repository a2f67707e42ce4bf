using VBackup.Core.Configuration;

namespace VBackup.Core.Repositories;

/// <summary>The keys of <c>keep</c> for a tool that prunes by its own calendar.</summary>
public sealed record SnapshotRetention
{
    /// <summary>The period within which all snapshots are kept, in the tool's own notation.</summary>
    public string? Within { get; init; }

    public int Secondly { get; init; }

    public int Minutely { get; init; }

    public int Hourly { get; init; }

    public int Daily { get; init; }

    public int Weekly { get; init; }

    public int Monthly { get; init; }

    public int Yearly { get; init; }

    /// <summary>Each rule that keeps something, by its key.</summary>
    public IEnumerable<(string Rule, int Count)> Counts =>
        new (string Rule, int Count)[]
        {
            ("secondly", Secondly), ("minutely", Minutely), ("hourly", Hourly), ("daily", Daily),
            ("weekly", Weekly), ("monthly", Monthly), ("yearly", Yearly),
        }.Where(rule => rule.Count > 0);

    /// <summary>Checks the keys <c>keep</c> and <c>disable_prune</c> of a module's options.</summary>
    public static IEnumerable<OptionProblem> Validate(SnapshotRetention? keep, bool disablePrune)
    {
        if (!disablePrune && keep?.Within is null && keep?.Counts.Any() != true)
        {
            yield return new(
                "keep",
                """config.keep is missing or keeps nothing. Add a rule, as in "keep": {"daily": 7}, or set disable_prune.""");
        }
    }
}
