using VBackup.Core.Configuration;
using VBackup.Core.Notifying;
using VBackup.Core.Reporting;
using VBackup.Core.Secrets;

namespace VBackup.Modules.Reporters;

internal sealed record GotifyOptions : NotifierOptions, IValidatedOptions
{
    public required Secret Url { get; init; }

    public required Secret Token { get; init; }

    public IEnumerable<OptionProblem> Validate() => Http.Validate(Url);
}

internal sealed class GotifyNotifier(GotifyOptions options) : Notifier(options)
{
    public override async Task SendAsync(Notice notice, CancellationToken cancel)
    {
        var priority = notice.Severity switch
        {
            Severity.Failure => 8,
            Severity.Success when notice.Kind == NoticeKind.Summary => 2,
            _ => 5,
        };
        var message = JsonOutput.Line(new { notice.Title, Message = notice.Text, Priority = priority });
        using var request = Http.Post(Http.Below(options.Url.Value, "/message"), message, "application/json");
        request.Headers.Add("X-Gotify-Key", options.Token.SingleLine);
        await Http.SendAsync(request, cancel);
    }
}
