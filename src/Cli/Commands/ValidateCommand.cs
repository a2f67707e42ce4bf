using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Cli.Output;
using VBackup.Core;
using VBackup.Core.Onboarding.Probing;
using VBackup.Service.Validating;

namespace VBackup.Cli.Commands;

internal static class ValidateCommand
{
    private static readonly Option<bool> Strict = Flags.Switch("Fail on warnings too", "--strict");
    private static readonly Option<bool> Notify = Flags.Switch("Also send a test message to each notifier", "--notify");

    private static readonly Option<bool> Connect =
        Flags.Switch("Also try the tools, the engine, the hosts, the keys and the broker", "--connect");

    public static Command Create() => new Verb(
        "validate", "Check the config files", [Flags.Name, Strict, Connect, Notify], ExecuteAsync)
    {
        Examples = ["validate", "validate db --connect"],
    };

    private static async Task<int> ExecuteAsync(Invocation invocation)
    {
        var review = ConfigReview.Of(() => invocation.Loader, invocation.Jobs.Name);
        var probes = invocation.Get(Connect) && review.IsReadable ? await ProbeAsync(invocation, review) : [];
        List<string> errors = [.. review.Errors, .. Problems(probes, ProbeOutcome.Failed)];
        List<string> warnings = [.. review.Warnings, .. Problems(probes, ProbeOutcome.Unknown)];
        var notified = invocation.Get(Notify) ? await NotifyAsync(invocation, errors) : [];
        var jobs = review.Jobs.Count;
        var isValid = errors.Count == 0 && (warnings.Count == 0 || !invocation.Get(Strict));
        foreach (var probe in probes.Where(probe => probe.Outcome == ProbeOutcome.Ok))
        {
            invocation.Log.Information("ok: {Probe:l}", $"{probe}");
        }

        errors.ForEach(error => invocation.Log.Error("{Problem:l}", error));
        warnings.ForEach(warning => invocation.Log.Warning("{Problem:l}", warning));
        invocation.Print(
            new
            {
                Valid = isValid,
                Jobs = jobs,
                Errors = errors,
                Warnings = warnings,
                Notified = notified,
                Probes = probes.Select(probe => new { probe.Subject, probe.Outcome, probe.Message }),
            },
            () => invocation.Screen.WriteResult(new Cell(
                $"{(isValid ? "valid" : "not valid")}: {Words.Count(jobs, "job")}, "
                + $"{Words.Count(errors.Count, "error")}, {Words.Count(warnings.Count, "warning")}",
                isValid ? Colour.Green : Colour.Red)));
        return isValid ? ExitCode.Success : ExitCode.Failure;
    }

    private static Task<List<Probe>> ProbeAsync(Invocation invocation, ConfigReview review)
    {
        var services = invocation.Services;
        var probes = new ConnectionProbes(
            services.Engine, services.Secrets, services.Mask,
            (entry, cancel) => services.NewProbes(entry).RunAsync(cancel));
        return probes.RunAsync(review, invocation.Cancel);
    }

    private static IEnumerable<string> Problems(List<Probe> probes, ProbeOutcome outcome) =>
        probes.Where(probe => probe.Outcome == outcome).Select(probe => $"{probe}");

    /// <returns>The types of the notifiers that took the test message.</returns>
    private static async Task<List<string>> NotifyAsync(Invocation invocation, List<string> errors)
    {
        var trials = await invocation.Notifications.TestAsync(invocation.Cancel);
        if (trials.Length == 0 && errors.Count == 0)
        {
            var file = invocation.Services.Settings.ReportingFile;
            errors.Add($"there is nobody to notify. Add a notifier, such as ntfy or email, to {file}.");
        }

        errors.AddRange(
            from trial in trials
            where trial.Problem is not null
            select $"{trial.Type} did not take the test message: {trial.Problem}");
        List<string> notified = [.. trials.Where(trial => trial.Problem is null).Select(trial => trial.Type)];
        notified.ForEach(type => invocation.Log.Information("{Type:l} took the test message", type));
        return notified;
    }
}
