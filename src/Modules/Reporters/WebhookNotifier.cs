using VBackup.Core;
using VBackup.Core.Configuration;
using VBackup.Core.Notifying;
using VBackup.Core.Reporting;
using VBackup.Core.Secrets;

namespace VBackup.Modules.Reporters;

internal sealed record WebhookOptions : NotifierOptions, IValidatedOptions
{
    public required Secret Url { get; init; }

    public IReadOnlyDictionary<string, Secret> Headers { get; init; } = new Dictionary<string, Secret>();

    public IEnumerable<OptionProblem> Validate()
    {
        using var trial = new HttpRequestMessage();
        return
        [
            .. Http.Validate(Url),
            .. Headers.Keys.Where(name => !trial.Headers.TryAddWithoutValidation(name, ""))
                .Select(name => new OptionProblem("headers", $"\"{name}\" is no header that can be set. Remove it.")),
        ];
    }
}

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
