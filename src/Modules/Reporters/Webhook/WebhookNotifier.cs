using VBackup.Core;
using VBackup.Core.Notifying;
using VBackup.Core.Platform;

namespace VBackup.Modules.Reporters.Webhook;

/// <summary>Posts each notice as JSON.</summary>
internal sealed class WebhookNotifier(WebhookOptions options) : Notifier(options)
{
    public override async Task SendAsync(Notice notice, CancellationToken cancel)
    {
        var document = new
        {
            notice.Id,
            Event = notice.Kind,
            notice.Severity,
            notice.Title,
            notice.Text,
            notice.Host,
            notice.Time,
            notice.Operation,
            notice.Job,
            notice.Steps,
            Product.Version,
        };
        using var request = Http.Post(Http.Parse(options.Url.Value), JsonOutput.Line(document), "application/json");
        foreach (var (name, value) in options.Headers)
        {
            request.Headers.TryAddWithoutValidation(name, value.SingleLine);
        }

        await Http.SendAsync(request, cancel);
    }
}
