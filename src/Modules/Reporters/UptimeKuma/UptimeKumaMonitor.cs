using VBackup.Core;
using VBackup.Core.Notifying;

namespace VBackup.Modules.Reporters.UptimeKuma;

internal sealed class UptimeKumaMonitor(MonitorOptions options) : Monitor(options)
{
    // The message travels in the address, and is shown in one line.
    private const int LongestMessage = 500;

    public override async Task SendAsync(Notice notice, CancellationToken cancel)
    {
        // The address that Uptime Kuma offers for copying ends in "?status=up&msg=OK&ping=".
        var push = Url.Split('?')[0];
        (string, string)[] duration = notice.Steps.Count > 0
            ? [("ping", $"{notice.Steps.Sum(step => step.Seconds) * 1000:0}")]
            : [];
        var message = Http.Shorten(Describe(notice).ReplaceLineEndings(" | "), LongestMessage);
        var address = Http.Below(push, "", [("status", IsDown(notice) ? "down" : "up"), ("msg", message), .. duration]);
        using var request = new HttpRequestMessage(HttpMethod.Get, address);

        // Uptime Kuma answers any address but a push URL with its web page.
        if ((await Http.SendAsync(request, cancel)).StartsWith('<'))
        {
            throw new BackupException($"{address.Authority} answered with a page. Give the push URL of a monitor.")
            {
                IsFinal = true,
            };
        }
    }
}
