using System.Collections.Concurrent;
using Deque.AxeCore.Playwright;
using Microsoft.Playwright;
using VBackup.Tests.EndToEnd.Support;
using static Microsoft.Playwright.Assertions;

namespace VBackup.Tests.EndToEnd.Web;

public sealed class BrowserTests(Lab lab, Chromium chromium) : WebSandbox(lab), IClassFixture<Chromium>
{
    private const string Hook = "echo first''line; while [ -d data ] && [ ! -e go ]; do sleep 0.05; done; echo second''line";

    private readonly ConcurrentQueue<string> _complaints = [];
    private IPage _page;

    [Fact]
    public async Task One_logs_in_starts_a_job_watches_its_log_arrive_and_downloads_an_archive_that_restores()
    {
        MakeAwkwardTree("data");
        Job("app", new { setup = new { before = Hook }, backup = Backup() });
        ServeWeb();
        await OpenAsync(Site);

        await LogInAsync("wrong");
        await Expect(_page.GetByText("That is not the password.")).ToBeVisibleAsync();
        await LogInAsync(Password);
        await Expect(_page.Locator("h1")).ToHaveTextAsync("1 of 1 job is not fully backed up yet");
        await Expect(_page.Locator(".jobs")).ToContainTextAsync("not scheduled");
        await Link("app").ClickAsync();
        await Button("Run now").ClickAsync();

        var log = _page.GetByRole(AriaRole.Log);
        await Expect(log).ToContainTextAsync("firstline");
        await Expect(log).Not.ToContainTextAsync("secondline");
        await _page.GetByLabel("Search this log").FillAsync("SECONDLINE");
        Write("go", "");
        await Expect(_page.Locator("h1")).ToHaveTextAsync("Run of app Done");
        await Expect(log.Locator("div:visible")).ToHaveTextAsync([new System.Text.RegularExpressions.Regex("secondline$")]);
        await Expect(_page.GetByLabel("Search this log")).ToBeFocusedAsync();

        await Link("app").First.ClickAsync();
        var download = await _page.RunAndWaitForDownloadAsync(() => _page.GetByLabel("Download the archive").ClickAsync());
        await download.SaveAsAsync(At($"downloads/{download.SuggestedFilename}"));
        Run($"restore --archive downloads/{download.SuggestedFilename} --restore-to out --yes").Succeeds();
        Assert.Equal(Tree("data"), Tree("out"));

        await Button("Log out").ClickAsync();
        await _page.GotoAsync($"{Site}/jobs/app");
        await Expect(_page.Locator("h1")).ToHaveTextAsync("Log in");
        Assert.Empty(_complaints);
    }

    [Fact]
    public async Task The_keyboard_alone_works_the_buttons_and_a_page_says_when_it_has_lost_the_service()
    {
        Job("app", new { setup = new { before = Hook }, backup = Backup() });
        var service = ServeWeb(NoPassword);
        await OpenAsync(Site);
        await PressAsync(Button("Run what is due"));
        await Expect(_page.GetByText(At(GeneratedPasswordFile))).ToBeVisibleAsync();
        await LogInAsync(GeneratedPassword);
        await PressAsync(Link("app"));
        await Expect(Button("Run now")).ToBeVisibleAsync();
        _complaints.Clear();

        await PressAsync(_page.GetByRole(AriaRole.Switch));
        await Expect(_page.GetByRole(AriaRole.Switch)).ToBeCheckedAsync();
        await Expect(_page.GetByRole(AriaRole.Switch)).ToBeFocusedAsync();
        await PressAsync(Button("Dry run"));
        await Expect(_page.Locator("#steps")).ToContainTextAsync("Would run");
        await PressAsync(Link("app").First);
        await Button("Run now").EvaluateAsync("button => { button.click(); button.click(); }");
        await Expect(_page.GetByRole(AriaRole.Log)).ToContainTextAsync("firstline");
        Assert.Single(Send("GET /api/requests", null, BearerOf(GeneratedPassword)).Json["requests"].AsArray());
        await PressAsync(Button("Cancel"));
        await Expect(_page.Locator("h1")).ToHaveTextAsync("Run of app Cancelled");

        Write("go", "");
        Run("run").Succeeds();
        await PressAsync(Link("app").First);
        await PressAsync(Button("Verify"));
        await Expect(_page.Locator("#steps")).ToContainTextAsync("read back 1 archive");
        Assert.Empty(_complaints);

        service.Signal("TERM");
        await Expect(_page.GetByRole(AriaRole.Alert)).ToContainTextAsync("does not answer");
    }

    [Theory]
    [InlineData(1280, ColorScheme.Light)]
    [InlineData(360, ColorScheme.Dark)]
    public async Task Every_page_keeps_names_and_logs_as_text_fits_the_screen_and_is_accessible(int width, ColorScheme theme)
    {
        const string Name = "<img src=x onerror=alert(1)> 'a\" %2F?&\\ long_long_long_long_long_long_name";
        const string Script = "</div><script>alert(2)</script>";
        ServeWeb();
        await OpenAsync(Site, new() { ViewportSize = new() { Width = width, Height = 800 }, ColorScheme = theme });
        await CheckAsync("Log in");
        await LogInAsync(Password);
        await CheckAsync("Add your first job");

        Job(Name, new { setup = new { after = $"echo '{Script}' >&2; false" }, backup = Backup(), sync = LocalSync(controller: null) });
        Job("good", new { backup = Backup() });
        Run("run").Fails("the after hook");
        await CheckAsync(Script);
        var toTheJob = _page.Locator("a[href^='jobs/%3Cimg'][href$='name']");
        Assert.Equal(Name, await toTheJob.TextContentAsync());
        await toTheJob.ClickAsync();
        await Link("Remote copy").ClickAsync();
        await Expect(_page.Locator(".tabs [aria-current]")).ToHaveTextAsync("Remote copy");
        await _page.GetByText("Restore…").ClickAsync();
        await CheckAsync("--from sync");
        await _page.GetByLabel("Search results and logs").FillAsync(Script);
        await _page.Keyboard.PressAsync("Enter");
        await Expect(_page.Locator("#history tbody tr")).ToHaveCountAsync(1);
        await Link("Log").ClickAsync();
        await CheckAsync(" lines");
        await toTheJob.ClickAsync();
        await Button("Dry run").ClickAsync();
        await CheckAsync("Nothing was changed");
        await _page.GotoAsync($"{Site}/jobs/{Uri.EscapeDataString("<img src=x>")}");
        await CheckAsync("there is no job \"<img src=x>\"");

        var before = await Background();
        await _page.Locator("#theme").ClickAsync();
        await _page.ReloadAsync();
        Assert.NotEqual(before, await Background());
        Assert.Empty(_complaints);

        Task<string> Background() => _page.EvaluateAsync<string>("getComputedStyle(document.body).backgroundColor");

        async Task CheckAsync(string text)
        {
            await Expect(_page.Locator("main")).ToContainTextAsync(text);
            await Expect(_page.Locator("main :is(img, script)")).ToHaveCountAsync(0);
            Assert.Equal(width, await _page.EvaluateAsync<int>("document.documentElement.scrollWidth"));
            Assert.Empty((await _page.RunAxe()).Violations.Select(rule => $"{text}: {rule.Id} {rule.Nodes[0].Html}").ToList());
        }
    }

    [Theory]
    [InlineData("")]
    [InlineData("/")]
    public async Task It_works_under_a_sub_path_behind_nginx_whether_or_not_that_strips_it(string upstreamPath)
    {
        var port = Lab.FreePort();
        var address = $"https://backup.test:{port}/lab/vbackup";
        Sh("openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=backup.test -keyout key -out cert 2> /dev/null");
        Write("nginx.conf", $$"""
            daemon off; user root; pid {{At("nginx.pid")}}; events {}
            http {
              access_log off; proxy_temp_path {{At("proxy")}};
              server {
                listen 127.0.0.1:{{port}} ssl; ssl_certificate cert; ssl_certificate_key key;
                location / { return 410; }
                location /lab/vbackup/ {
                  proxy_pass {{Site}}{{upstreamPath}};
                  proxy_set_header Host $host;
                  proxy_set_header X-Forwarded-Proto $scheme;
                }
              }
            }
            """);
        using var nginx = new Child(["nginx", "-e", "stderr", "-c", At("nginx.conf")]);
        Lab.AwaitPort(port, nginx);
        Job("my app", new { backup = Backup() });
        ServeWeb(new { url = address });
        await OpenAsync($"{address}/jobs/my%20app", new() { IgnoreHTTPSErrors = true });

        await LogInAsync(Password);
        await Button("Run now").ClickAsync();
        await Expect(_page.Locator("h1")).ToHaveTextAsync("Run of my app Done");
        await Link("my app").First.ClickAsync();
        var download = await _page.RunAndWaitForDownloadAsync(() => _page.GetByLabel("Download the archive").ClickAsync());

        Assert.Equal(File.ReadAllBytes(At($"save/my app/{download.SuggestedFilename}")), File.ReadAllBytes(await download.PathAsync()));
        Assert.Equal(
            ["/lab/vbackup True", "/lab/vbackup True"], (await _page.Context.CookiesAsync()).Select(one => $"{one.Path} {one.Secure}"));
        await Button("Log out").ClickAsync();
        await Expect(_page).ToHaveURLAsync($"{address}/login");
        Assert.Empty(_complaints);
    }

    protected override void CleanUp()
    {
        _page?.Context.CloseAsync().GetAwaiter().GetResult();
        base.CleanUp();
    }

    private async Task OpenAsync(string address, BrowserNewContextOptions options = null)
    {
        _page = await (await chromium.Browser.NewContextAsync(options)).NewPageAsync();
        _page.SetDefaultTimeout((float)Eventually.Patience.TotalMilliseconds);
        _page.PageError += (_, error) => _complaints.Enqueue(error);
        _page.Console += (_, message) =>
        {
            if (message.Type == "error" && !message.Text.StartsWith("Failed to load resource", StringComparison.Ordinal))
            {
                _complaints.Enqueue(message.Text);
            }
        };
        await _page.GotoAsync(address);
    }

    private async Task LogInAsync(string password)
    {
        await _page.GetByLabel("Password").FillAsync(password);
        await Button("Log in").ClickAsync();
    }

    /// <summary>Reaches a control with Tab, and presses Enter.</summary>
    private async Task PressAsync(ILocator control)
    {
        for (var tabs = 0; !await control.EvaluateAsync<bool>("control => control === document.activeElement"); tabs++)
        {
            Assert.True(tabs < 60, $"Tab does not reach {control}.");
            await _page.Keyboard.PressAsync("Tab");
        }

        await _page.Keyboard.PressAsync("Enter");
    }

    private ILocator Button(string name) => _page.GetByRole(AriaRole.Button, new() { Name = name, Exact = true });

    private ILocator Link(string name) => _page.GetByRole(AriaRole.Link, new() { Name = name, Exact = true });
}
