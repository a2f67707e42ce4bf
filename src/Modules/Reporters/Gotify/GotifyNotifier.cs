using VBackup.Core.Notifying;
using VBackup.Core.Platform;

namespace VBackup.Modules.Reporters.Gotify;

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
