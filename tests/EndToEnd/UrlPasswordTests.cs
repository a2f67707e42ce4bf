using System.Text;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

public sealed class UrlPasswordTests : Sandbox
{
    private static readonly string[] Passwords =
        ["head1/tail1", "head2#tail2", "head3%zztail3", "head4\"tail4'", "head5 %h?tail5", "head6@tail6"];

    [Fact]
    public void A_password_in_a_url_reaches_its_server_whole_and_is_shown_and_stored_nowhere()
    {
        using var repository = new Receiver { Answer = _ => (401, "no") };
        using var webhook = new Receiver();
        Write("reporting.json", new { type = "webhook", url = WithPassword(webhook.Url, "head0/tail0") });
        var urls = Passwords.Select(password => WithPassword(repository.Url, password))
            .Append(WithPassword(repository.Url, "head7@localhost/tail7"))
            .Append(WithPassword(repository.Url, "head8tail8").Replace("http://", ""));
        foreach (var (index, url) in urls.Index())
        {
            var config = new { repository = $"rest:{url}/job{index}", encryption_key = "a key", keep = new { daily = 1 } };
            Job($"job{index}", new { sync = new { type = "restic", config, interval = new { frame = "DAILY" } } });
        }

        string[] commands = ["run -v --dry-run", "list --json", "status --json", "history --json", "validate --json"];
        var printed = Run("run -v").Fails("write / as %2F", "needs a whole URL").Text;
        printed += string.Concat(commands.Select(command => Run(command).Text));

        var everything = printed + Sh("find save tmp home -type f -exec cat {} +") + webhook.Requests.Single().Body;
        Assert.DoesNotMatch(@"head\d|tail\d", everything);
        Assert.Equal(Passwords.Select(password => $"pi:{password}"), repository.Requests.Select(Login).Distinct().Order());
        Assert.Equal("pi:head0/tail0", Login(webhook.Requests[0]));
    }

    private static string WithPassword(string url, string password) => url.Replace("://", $"://pi:{password}@");

    private static string Login(Received request) =>
        Encoding.UTF8.GetString(Convert.FromBase64String(request.Headers["Authorization"]["Basic ".Length..]));
}
