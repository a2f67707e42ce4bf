using VBackup.Core;
using VBackup.Core.Notifying;

namespace VBackup.Modules.Reporters.Healthchecks;

internal sealed class HealthchecksMonitor(MonitorOptions options) : Monitor(options)
{
    // A self-hosted server keeps this many bytes of a ping.
    private const int LongestBody = 10_000;

    public override async Task SendAsync(Notice notice, CancellationToken cancel)
    {
        var signal = notice.Kind switch
        {
            NoticeKind.Started => "/start",
            NoticeKind.Test => "/log",
            _ => IsDown(notice) ? "/fail" : "",
        };
        var address = Http.Below(Url, signal, ("rid", $"{notice.Id}"));
        using var request = Http.Post(address, Http.Shorten(Describe(notice), LongestBody));

        // The hosted service reports these errors with the status 200.
        switch (await Http.SendAsync(request, cancel))
        {
            case "OK (not found)":
                throw new BackupException($"{address.Authority} knows no such check. Check the url.")
                {
                    IsFinal = true,
                };
            case "OK (rate limited)":
                throw new BackupException($"{address.Authority} has had too many pings, and ignored this one");
        }
    }

    /// <summary>
    /// Sends a start only if successes are sent too, because a start that no success follows would count as a failure.
    /// </summary>
    internal override bool Wants(Notice notice) =>
        notice.Kind == NoticeKind.Started ? On == Threshold.Always : base.Wants(notice);
}
