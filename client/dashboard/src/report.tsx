import { render } from "preact";
import "./style/base.css";

render(<h1>Faultline</h1>, document.body);
