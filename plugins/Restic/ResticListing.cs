using System.Text.RegularExpressions;
using VBackup.Core.Contracts;
using VBackup.Core.Tools;

namespace VBackup.Plugins.Restic;

/// <summary>What one call of <c>restic snapshots</c> has found of a job.</summary>
/// <param name="Snapshots">Good and partial snapshots, newest first, and those of other hosts last.</param>
/// <param name="Damage">A message for each snapshot that restic could not read, and so has left out.</param>
internal sealed partial record ResticListing(List<ResticSnapshot> Snapshots, List<string> Damage)
{
    private const int NoRepository = 10;

    /// <returns>Null if there is no repository.</returns>
    public static async Task<ResticListing?> ReadAsync(
        ResticCli restic, ResticCommands commands, ResticFirstPass firstPass, StepContext step,
        CancellationToken cancel)
    {
        var damage = new List<string>();
        var call = commands.Call(
            "snapshots", "--json", "--no-lock", $"--tag={commands.JobTag}", $"--tag={commands.PartialTag}",
            $"--tag={commands.FirstPassTag}");
        try
        {
            var listed = await restic.QueryAsync(call with { OnMessage = NoteDamage }, cancel);
            var snapshots = firstPass.RemoveFrom(listed.Select(snapshot => ResticSnapshot.Parse(snapshot!)))
                .OrderBy(snapshot => snapshot.IsFromOtherHost)
                .ThenByDescending(snapshot => snapshot.Point.Time);
            return new ResticListing([.. snapshots], damage);
        }
        catch (ToolException error) when (error.Result.ExitCode == NoRepository
            || (error.Result.Mentions("Is there a repository")
                && error.Result.Messages.Any(SignOfNoRepository().IsMatch)))
        {
            return null;
        }

        // restic leaves an unreadable snapshot out of its listing, and still succeeds.
        void NoteDamage(string line)
        {
            if (UnreadableSnapshot().IsMatch(line))
            {
                damage.Add($"a snapshot is damaged, and may be this job's newest: {line}");
                step.Log.Warning("{Problem:l}", damage[^1]);
            }
        }
    }

    /// <summary>
    /// Matches the ways in which restic reports a missing repository.
    /// The status 404 has a space or a bracket before it, unlike a port.
    /// </summary>
    [GeneratedRegex(@"no such file|does not exist|[ (]404\b", RegexOptions.IgnoreCase)]
    private static partial Regex SignOfNoRepository();

    [GeneratedRegex("(could not|failed to) load snapshot")]
    private static partial Regex UnreadableSnapshot();
}
